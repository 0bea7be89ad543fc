include(CheckCXXCompilerFlag)
include(CheckCXXSymbolExists)

add_library(fracdeal_rivals STATIC
  rivals/circulant.cc rivals/fam.cc rivals/full_history.cc rivals/multigrid.cc)
if(FRACDEAL_HAS_EPETRA)
  target_sources(fracdeal_rivals PRIVATE rivals/allen_cahn.cc)
endif()
target_include_directories(fracdeal_rivals PUBLIC . "${PROJECT_SOURCE_DIR}/source")
target_link_libraries(fracdeal_rivals PUBLIC fracdeal::fracdeal)

# The rivals are never installed, so their own loops may use all that this processor has.
check_cxx_compiler_flag(-march=native FRACDEAL_HAS_MARCH_NATIVE)
if(FRACDEAL_HAS_MARCH_NATIVE)
  set_source_files_properties(rivals/allen_cahn.cc PROPERTIES COMPILE_OPTIONS -O3)
  set_source_files_properties(rivals/circulant.cc rivals/multigrid.cc PROPERTIES
    COMPILE_OPTIONS "-O3;-march=native;-ffp-contract=fast;-Wno-psabi")
  set(CMAKE_REQUIRED_FLAGS -march=native)
  check_cxx_symbol_exists(__AVX512F__ "" FRACDEAL_HAS_AVX512)
  check_cxx_symbol_exists(__AVX__ "" FRACDEAL_HAS_AVX)
endif()
target_compile_definitions(fracdeal_rivals PRIVATE
  "FRACDEAL_REGISTER_BYTES=$<IF:$<BOOL:${FRACDEAL_HAS_AVX512}>,64,$<IF:$<BOOL:${FRACDEAL_HAS_AVX}>,32,16>>")

add_executable(measure measure.cc contestants.cc traffic.cc)
target_link_libraries(measure PRIVATE fracdeal_rivals fracdeal_launch)
set_target_properties(measure PROPERTIES ENABLE_EXPORTS ON)

# PETSc's headers, which deal.II may include, make macros of the functions that this file defines.
set_source_files_properties(traffic.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
fracdeal_compile_by_folder(fracdeal_rivals)
fracdeal_compile_by_folder(measure)
