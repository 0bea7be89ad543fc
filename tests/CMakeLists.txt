find_package(Python3 COMPONENTS Interpreter)
find_package(ZLIB REQUIRED)
find_program(MPIEXEC_EXECUTABLE NAMES mpiexec mpirun REQUIRED)

# The library does the work, and is optimised. Test code is not, which halves its compile time.
add_compile_options(-O0)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")

add_library(test_support STATIC
  support/dense.cc support/precise.cc support/problem.cc support/reference.cc support/stencil.cc)
target_include_directories(test_support PUBLIC . "${PROJECT_SOURCE_DIR}/source")
target_link_libraries(test_support PUBLIC fracdeal::fracdeal GTest::gtest)

# This program never initialises MPI.
file(GLOB sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}"
  app/*.cc base/*.cc kernels/*.cc solvers/*.cc space/*.cc system/*.cc time/*.cc)
add_executable(unit_tests ${sources})
target_link_libraries(unit_tests test_support GTest::gtest_main)

# muParser is an independent parser of expressions, and Gmsh writes the meshes for the readers.
find_library(MUPARSER_LIBRARY muparser REQUIRED)
find_path(GMSH_INCLUDE_DIR gmsh.h REQUIRED)
find_library(GMSH_LIBRARY gmsh REQUIRED)
target_include_directories(unit_tests SYSTEM PRIVATE "${GMSH_INCLUDE_DIR}")
target_link_libraries(unit_tests "${MUPARSER_LIBRARY}" "${GMSH_LIBRARY}" ZLIB::ZLIB)

# scripts/fuzz builds this. Its own copies of the readers take the place of the library's.
file(GLOB readers CONFIGURE_DEPENDS ../source/inputs/mesh/*.cc ../source/inputs/table/*.cc
  ../source/inputs/text*.cc)
add_library(sanitized_readers OBJECT EXCLUDE_FROM_ALL ${readers})
set(sanitizers -fsanitize=address,undefined -fno-sanitize=vptr -fno-sanitize-recover=all)
target_compile_options(sanitized_readers PRIVATE ${sanitizers} -O0 -g1 -D_GLIBCXX_ASSERTIONS)
target_include_directories(sanitized_readers SYSTEM PRIVATE "${DATE_INCLUDE_DIR}")
find_package(pugixml REQUIRED)
target_link_libraries(sanitized_readers PUBLIC test_support pugixml::pugixml ZLIB::ZLIB)
set_target_properties(sanitized_readers PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
add_executable(fuzz_tests EXCLUDE_FROM_ALL fuzz/fuzz_test.cc)
target_include_directories(fuzz_tests SYSTEM PRIVATE "${GMSH_INCLUDE_DIR}")
target_link_options(fuzz_tests PRIVATE ${sanitizers})
target_link_libraries(fuzz_tests sanitized_readers "${GMSH_LIBRARY}" GTest::gtest_main)

add_executable(mpi_tests mpi/mpi_test.cc)
target_link_libraries(mpi_tests test_support)
if(FRACDEAL_HAS_EPETRA AND DEAL_II_WITH_P4EST)
  target_sources(mpi_tests PRIVATE mpi/distributed_mesh_test.cc mpi/divided_errors_test.cc
    mpi/divided_test.cc support/distributed.cc trilinos/trilinos_test.cc)
  set_source_files_properties(benchmarks/rivals_test.cc support/distributed.cc
    trilinos/trilinos_test.cc PROPERTIES UNITY_GROUP mpi)
endif()
if(FRACDEAL_BUILD_PROGRAMS)
  target_sources(mpi_tests PRIVATE benchmarks/rivals_test.cc)
  target_link_libraries(mpi_tests fracdeal_rivals)
endif()

# The small folders go together. One file uses the namespace dealii, as the manual that quotes it does.
set_source_files_properties(space/materials_test.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_source_files_properties(base/compensated_sum_test.cc base/memory_test.cc base/parallel_test.cc
  kernels/transform_test.cc system/operator_test.cc time/mittag_leffler_test.cc time/time_test.cc
  time/radau_test.cc app/expression_test.cc PROPERTIES UNITY_GROUP space)
foreach(target test_support unit_tests mpi_tests sanitized_readers)
  fracdeal_compile_by_folder(${target})
endforeach()

# The package test builds and runs this from outside. Here it only gets its compile command.
add_library(consumer OBJECT EXCLUDE_FROM_ALL package/consumer/main.cc)
target_link_libraries(consumer fracdeal::fracdeal)

# Open MPI otherwise refuses to run as root, or with more ranks than cores. PRTE is its launcher from
# version 5 on.
set(environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_mpi_yield_when_idle=1 OPENBLAS_NUM_THREADS=1
  PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe FRACDEAL_HAS_EPETRA=${FRACDEAL_HAS_EPETRA}
  PYTHONDONTWRITEBYTECODE=1 "FRACDEAL_BUILD_DIR=${PROJECT_BINARY_DIR}" "MPIEXEC=${MPIEXEC_EXECUTABLE}")

function(fracdeal_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "COMMAND;ENVIRONMENT")
  add_test(NAME ${name} COMMAND ${arg_COMMAND})
  set_tests_properties(${name} PROPERTIES TIMEOUT 900 ENVIRONMENT "${environment};${arg_ENVIRONMENT}")
endfunction()

# These run once for each set of SIMD instructions.
string(JOIN ":" by_variant Kernels.* Time.Products* TwoSided.* StepByStep.* AnyMesh.Both* Vector.*
  Stencil.Has* Expressions.* Multigrid.Takes* Radau.Products* Stages.EverySolver*)
fracdeal_test(unit COMMAND unit_tests --gtest_filter=-ErrorSweep.*:${by_variant})

# The sweep's problems are so small that a second thread would only wait.
fracdeal_test(unit_sweep ENVIRONMENT DEAL_II_NUM_THREADS=1
  COMMAND unit_tests --gtest_filter=ErrorSweep.*)
foreach(variant generic avx2 avx512)
  fracdeal_test(unit_${variant} ENVIRONMENT FRACDEAL_SIMD=${variant}
    COMMAND unit_tests --gtest_filter=${by_variant})
  set_tests_properties(unit_${variant} PROPERTIES SKIP_REGULAR_EXPRESSION "this processor runs only")
endforeach()
foreach(ranks 1 2 3)
  fracdeal_test(mpi_${ranks} COMMAND "${MPIEXEC_EXECUTABLE}" -n ${ranks} $<TARGET_FILE:mpi_tests>)
  set_tests_properties(mpi_${ranks} PROPERTIES PROCESSORS ${ranks})
endforeach()
if(FRACDEAL_HAS_EPETRA AND DEAL_II_WITH_P4EST)
  fracdeal_test(mpi_4
    COMMAND "${MPIEXEC_EXECUTABLE}" -n 4 $<TARGET_FILE:mpi_tests> --gtest_filter=Divided.*)
  set_tests_properties(mpi_4 PROPERTIES PROCESSORS 4)
endif()

if(FRACDEAL_BUILD_PROGRAMS AND Python3_FOUND)
  add_subdirectory(release)
  set(suites app/accuracy app/advection app/balance app/field_data app/input app/launch
    app/materials app/memory app/mesh app/model app/nonlinear app/orders app/output app/process app/solve
    app/space app/space_sweep app/time app/time_sweep app/transport
    benchmarks/benchmarks docs/layers docs/tutorials release/release)
  if(FRACDEAL_HAS_EPETRA)
    list(APPEND suites app/divided docs/docs)
  endif()
  foreach(suite IN LISTS suites)
    get_filename_component(name ${suite} NAME)
    fracdeal_test(${name} ENVIRONMENT "PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/support"
      COMMAND Python3::Interpreter "${CMAKE_CURRENT_SOURCE_DIR}/${suite}_test.py")
  endforeach()

  # Ranks wait for each other by polling, which takes several times as long beside a busy program.
  if(FRACDEAL_HAS_EPETRA)
    set_tests_properties(divided PROPERTIES PROCESSORS 2)
  endif()

  # These compile for minutes, and run only with `ctest -C Package`.
  foreach(suite FromSource Installed ReleasedTutorials)
    fracdeal_test(package_${suite} ENVIRONMENT "PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/support"
      COMMAND Python3::Interpreter "${CMAKE_CURRENT_SOURCE_DIR}/package/package_test.py" ${suite}
              CONFIGURATIONS Package)
    set_tests_properties(package_${suite} PROPERTIES LABELS package TIMEOUT 1800)
  endforeach()
endif()
