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
add_library(fracdeal_app STATIC
  mesh_space.cc
  mesh_domain.cc
  accuracy.cc
  balance.cc
  boundary_terms.cc
  box_domain.cc
  box_patches.cc
  command_line.cc
  comparisons.cc
  console.cc
  data_rank.cc
  encoded_array.cc
  expression.cc
  footprint.cc
  formula.cc
  formula_derivative.cc
  formula_on_points.cc
  formula_value.cc
  further_terms.cc
  growth_watch.cc
  mesh_names.cc
  mesh_part.cc
  method_choice.cc
  missed_data.cc
  model.cc
  narrow_feature.cc
  nonlinear_terms.cc
  output_folder.cc
  parameters.cc
  parser.cc
  peclet_watch.cc
  pole_watch.cc
  recorder.cc
  run.cc
  settings.cc
  shared_nodes.cc
  size_check.cc
  solver.cc
  solver_all_at_once.cc
  solver_in_space.cc
  state_expression.cc
  summary.cc
  table_signal.cc
  table_times.cc
  text_file.cc
  vtu_writer.cc)
add_subdirectory(mesh)
add_subdirectory(table)
target_include_directories(fracdeal_app PUBLIC ..)
target_include_directories(fracdeal_app SYSTEM PUBLIC "${MUPARSER_INCLUDE_DIR}")
target_link_libraries(fracdeal_app PUBLIC fracdeal::fracdeal ZLIB::ZLIB "${MUPARSER_LIBRARY}"
  PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
set_source_files_properties(command_line.cc PROPERTIES
  COMPILE_DEFINITIONS FRACDEAL_VERSION="${PROJECT_VERSION}")

add_executable(fracdeal_program main.cc)
set_target_properties(fracdeal_program PROPERTIES OUTPUT_NAME fracdeal)
target_include_directories(fracdeal_program PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
target_link_libraries(fracdeal_program PRIVATE fracdeal_app ${CMAKE_DL_LIBS})

# These files do no numerical work, and compile in half the time this way.
set_source_files_properties(accuracy.cc command_line.cc further_terms.cc mesh_names.cc mesh_part.cc
  method_choice.cc missed_data.cc model.cc nonlinear_terms.cc output_folder.cc parameters.cc run.cc
  settings.cc size_check.cc solver.cc solver_all_at_once.cc solver_in_space.cc summary.cc
  PROPERTIES
  COMPILE_OPTIONS -O0)
