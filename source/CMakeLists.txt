find_path(FFTW3_INCLUDE_DIR fftw3.h REQUIRED)
find_library(FFTW3_LIBRARY fftw3 REQUIRED)
find_library(FFTW3_THREADS_LIBRARY fftw3_threads REQUIRED)
find_path(CHOLMOD_INCLUDE_DIR cholmod.h PATH_SUFFIXES suitesparse REQUIRED)
find_library(CHOLMOD_LIBRARY cholmod REQUIRED)
find_library(UMFPACK_LIBRARY umfpack REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)
find_package(pugixml REQUIRED)
find_path(DATE_INCLUDE_DIR date/date.h REQUIRED)
find_package(ZLIB REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *.cc)
list(FILTER sources EXCLUDE REGEX "^program/|simd_kernels|without_epetra")
if(NOT FRACDEAL_HAS_EPETRA)
  list(TRANSFORM sources REPLACE "^trilinos/.*" trilinos/without_epetra.cc)
  list(REMOVE_DUPLICATES sources)
endif()
add_library(fracdeal SHARED ${sources})
if(NOT FRACDEAL_HAS_EPETRA)
  target_compile_definitions(fracdeal PUBLIC FRACDEAL_WITHOUT_EPETRA)
endif()
add_library(fracdeal::fracdeal ALIAS fracdeal)

target_compile_features(fracdeal PUBLIC cxx_std_17)
target_compile_options(fracdeal PRIVATE -fno-math-errno -fno-semantic-interposition)
target_include_directories(fracdeal
  PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
         "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>"
  PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
target_include_directories(fracdeal SYSTEM
  PRIVATE "${FFTW3_INCLUDE_DIR}" "${CHOLMOD_INCLUDE_DIR}" "${DATE_INCLUDE_DIR}")
target_link_libraries(fracdeal
  PUBLIC fracdeal::deal_ii
  PRIVATE "${FFTW3_THREADS_LIBRARY}" "${FFTW3_LIBRARY}" "${CHOLMOD_LIBRARY}" "${UMFPACK_LIBRARY}"
          nlohmann_json::nlohmann_json pugixml::pugixml ZLIB::ZLIB)
set_target_properties(fracdeal PROPERTIES VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
if(FRACDEAL_CHOSEN_FLAVOR STREQUAL "DEBUG")
  set_target_properties(fracdeal PROPERTIES OUTPUT_NAME fracdeal.g)
endif()
if(NOT CMAKE_BUILD_TYPE AND FRACDEAL_CHOSEN_FLAVOR STREQUAL "RELEASE")
  target_compile_options(fracdeal PRIVATE -O2)
endif()

# The set-up of multigrid has many short loops over the three directions, which -O3 unrolls. The
# Jacobian's solver has one that it vectorises.
set_source_files_properties(solvers/nonlinear/jacobian_solver.cc
  solvers/multigrid/coarsening.cc solvers/multigrid/grid_matrix.cc
  PROPERTIES COMPILE_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-O3>)

# The GNU C library on x86-64 has elementary functions for whole vector registers, and from version
# 2.35 on all that expressions need.
include(CheckLibraryExists)
check_library_exists(mvec _ZGVdN4v_erfc "" FRACDEAL_HAS_LIBMVEC)
if(FRACDEAL_HAS_LIBMVEC)
  target_link_libraries(fracdeal PRIVATE mvec)
  set_source_files_properties(kernels/simd_kernels.cc PROPERTIES
    COMPILE_DEFINITIONS FRACDEAL_HAS_LIBMVEC)
endif()

# The kernels, once per instruction set. The processor picks one at run time.
function(fracdeal_add_kernels name)
  add_library(fracdeal_${name} OBJECT kernels/simd_kernels.cc)
  set_target_properties(fracdeal_${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  target_compile_features(fracdeal_${name} PRIVATE cxx_std_17)
  target_include_directories(fracdeal_${name} PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
  target_compile_definitions(fracdeal_${name} PRIVATE
    FRACDEAL_VARIANT=${name}_kernels FRACDEAL_VARIANT_NAME="${name}")
  target_compile_options(fracdeal_${name} PRIVATE -O3 -ffp-contract=fast -fno-math-errno ${ARGN})
  target_sources(fracdeal PRIVATE $<TARGET_OBJECTS:fracdeal_${name}>)
endfunction()
fracdeal_add_kernels(generic)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  fracdeal_add_kernels(avx2 -mavx2 -mfma)
  fracdeal_add_kernels(avx512 -mavx512f -mfma)
  set_source_files_properties(kernels/simd_dispatch.cc PROPERTIES
    COMPILE_DEFINITIONS FRACDEAL_X86_VARIANTS)
endif()

# Small folders go together, and the summary only passes values through a large header.
function(fracdeal_join name)
  list(JOIN ARGN "|" folders)
  list(FILTER sources INCLUDE REGEX "^(${folders})/[a-z_]+.cc")
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${name})
endfunction()
fracdeal_join(time time time/memory time/signals)
fracdeal_join(space space space/box)
fracdeal_join(at_once solvers solvers/all_at_once solvers/low_rank)
fracdeal_join(stepping solve solvers/spatial solvers/stepping)
fracdeal_join(inputs inputs inputs/expression)
fracdeal_join(stages problem result watches)
fracdeal_join(simulation cells simulation)

# The assembler shares its headers with the files that read deal.II's meshes.
set_source_files_properties(space/assembler.cc PROPERTIES UNITY_GROUP assembled)
set_source_files_properties(result/summary.cc PROPERTIES COMPILE_OPTIONS -O0)
fracdeal_compile_by_folder(fracdeal)
