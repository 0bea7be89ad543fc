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
  parallelism.cc
  parameters.cc
  parser.cc
  peclet_watch.cc
  piece.cc
  pole_watch.cc
  recorder.cc
  run.cc
  settings.cc
  shared_nodes.cc
  size_check.cc
  snapshots.cc
  solver.cc
  solver_all_at_once.cc
  solver_in_space.cc
  state_expression.cc
  summary.cc
  table_signal.cc
  table_times.cc
  text_file.cc
  time_keys.cc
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
target_link_libraries(fracdeal_program PRIVATE fracdeal_app)

# These files only pass settings around, through large headers. So they are not optimised.
set_source_files_properties(command_line.cc summary.cc PROPERTIES COMPILE_OPTIONS -O0)

# These use deal.II's meshes, which the others need not read.
set_source_files_properties(mesh_domain.cc mesh_part.cc mesh_space.cc shared_nodes.cc
  mesh/triangulation.cc PROPERTIES UNITY_GROUP deal_ii)
fracdeal_compile_by_folder(fracdeal_app)
