find_package(CLI11 REQUIRED)

set(demonstration "${PROJECT_SOURCE_DIR}/examples/demonstration.prm")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${demonstration}")
file(READ "${demonstration}" text)
file(CONFIGURE OUTPUT demonstration.h @ONLY
  CONTENT "#pragma once\nconstexpr const char *demonstration = R\"prm(@text@)prm\";\n")

# The program sees only the library's public headers. The benchmarks use these two files too.
add_library(fracdeal_launch STATIC command_line.cc parallelism.cc)
target_link_libraries(fracdeal_launch PUBLIC fracdeal::fracdeal PRIVATE CLI11::CLI11 ${CMAKE_DL_LIBS})

# This one only passes settings around, through a large header. So it is not optimised.
set_source_files_properties(command_line.cc PROPERTIES COMPILE_OPTIONS -O0
  COMPILE_DEFINITIONS FRACDEAL_VERSION="${PROJECT_VERSION}")

add_executable(fracdeal_program console.cc folder_sink.cc main.cc output_folder.cc signals.cc)
set_target_properties(fracdeal_program PROPERTIES OUTPUT_NAME fracdeal)
target_include_directories(fracdeal_program PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
target_link_libraries(fracdeal_program PRIVATE fracdeal_launch)
fracdeal_compile_by_folder(fracdeal_program)
