find_package(CLI11 REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)
find_package(ZLIB REQUIRED)
find_path(MUPARSER_INCLUDE_DIR muParser.h REQUIRED)
find_library(MUPARSER_LIBRARY muparser REQUIRED)

set(demonstration "${PROJECT_SOURCE_DIR}/examples/demonstration.prm")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${demonstration}")
file(READ "${demonstration}" text)
file(CONFIGURE OUTPUT demonstration.h @ONLY
  CONTENT "#pragma once\nconstexpr const char *demonstration = R\"prm(@text@)prm\";\n")

# The benchmarks and tests use these parts too.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *.cc)
list(REMOVE_ITEM sources main.cc)
add_library(fracdeal_app STATIC ${sources})
add_subdirectory(mesh)
target_include_directories(fracdeal_app PUBLIC ..)
target_include_directories(fracdeal_app SYSTEM PUBLIC "${MUPARSER_INCLUDE_DIR}")
target_link_libraries(fracdeal_app PUBLIC fracdeal::fracdeal ZLIB::ZLIB "${MUPARSER_LIBRARY}"
  PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
set_source_files_properties(command_line.cc PROPERTIES
  COMPILE_DEFINITIONS FRACDEAL_VERSION="${PROJECT_VERSION}")

add_executable(fracdeal_program main.cc)
set_target_properties(fracdeal_program PROPERTIES OUTPUT_NAME fracdeal)
target_include_directories(fracdeal_program PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
target_link_libraries(fracdeal_program PRIVATE fracdeal_app)

# These files only pass settings around, through large headers. So they are not optimised.
set_source_files_properties(command_line.cc summary.cc PROPERTIES COMPILE_OPTIONS -O0)

# These use deal.II's meshes, which the others need not read.
set_source_files_properties(mesh_domain.cc mesh_part.cc mesh_space.cc shared_nodes.cc
  mesh/triangulation.cc PROPERTIES UNITY_GROUP deal_ii)
fracdeal_compile_by_folder(fracdeal_app)
