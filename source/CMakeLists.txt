find_path(FFTW3_INCLUDE_DIR fftw3.h REQUIRED)
find_library(FFTW3_LIBRARY fftw3 REQUIRED)
find_library(FFTW3_THREADS_LIBRARY fftw3_threads REQUIRED)
find_path(CHOLMOD_INCLUDE_DIR cholmod.h PATH_SUFFIXES suitesparse REQUIRED)
find_library(CHOLMOD_LIBRARY cholmod REQUIRED)
find_library(UMFPACK_LIBRARY umfpack REQUIRED)

add_library(fracdeal SHARED
  base/available_memory.cc
  base/buffer.cc
  base/communicator.cc
  base/extent.cc
  base/fault_report.cc
  base/norm.cc
  base/parallel.cc
  base/ready_threads.cc
  base/vector_view.cc
  kernels/fft.cc
  kernels/lapack.cc
  kernels/line_transform.cc
  kernels/simd_dispatch.cc
  kernels/trig_transform.cc
  solvers/cholesky.cc
  solvers/compression.cc
  solvers/conjugate_gradients.cc
  solvers/deferred_vector.cc
  solvers/error_budget.cc
  solvers/first_guess.cc
  solvers/low_rank.cc
  solvers/low_rank_data.cc
  solvers/low_rank_iteration.cc
  solvers/low_rank_solution.cc
  solvers/lu.cc
  solvers/march.cc
  solvers/modal_krylov.cc
  solvers/modal_problem.cc
  solvers/modal_windows.cc
  solvers/multigrid/acceleration.cc
  solvers/multigrid/coarsening.cc
  solvers/multigrid/grid_matrix.cc
  solvers/multigrid/hierarchy.cc
  solvers/multigrid/level.cc
  solvers/multigrid/line_weights.cc
  solvers/multigrid/node_grid.cc
  solvers/multigrid/node_solver.cc
  solvers/multigrid/pass.cc
  solvers/multigrid/pipeline.cc
  solvers/multigrid/window_state.cc
  solvers/multigrid_windows.cc
  solvers/nonlinear/jacobian_solver.cc
  solvers/nonlinear/newton_windows.cc
  solvers/nonlinear/nonlinear_stepper.cc
  solvers/nonlinear/recent_steps.cc
  solvers/nonlinear/system_equations.cc
  solvers/precondition_two_sided.cc
  solvers/projection.cc
  solvers/reduced_problem.cc
  solvers/residual_bound.cc
  solvers/scaling_trial.cc
  solvers/shifted_inverse.cc
  solvers/shifted_solver.cc
  solvers/single_steps.cc
  solvers/solver_direct.cc
  solvers/solver_low_rank.cc
  solvers/solution_gauge.cc
  solvers/sparse_inverse.cc
  solvers/spatial_costs.cc
  solvers/spatial_gmres.cc
  solvers/stage_inverse.cc
  solvers/step_control.cc
  solvers/step_goals.cc
  solvers/stepping.cc
  solvers/time_refinement.cc
  solvers/time_stepper.cc
  solvers/two_sided.cc
  solvers/two_sided_solve.cc
  solvers/unpreconditioned.cc
  space/assembled/assembled_box_model.cc
  space/assembled/assembled_matrix.cc
  space/assembled/assembled_operator.cc
  space/assembled/coefficient_fit.cc
  space/assembled/difference.cc
  space/assembled/divided_rules.cc
  space/assembled/find_box.cc
  space/assembled/find_grid.cc
  space/assembled/local_problem.cc
  space/assembled/mesh_sampler.cc
  space/assembler.cc
  space/box.cc
  space/box_model.cc
  space/coefficient_bounds.cc
  space/constraints.cc
  space/csr_matrix.cc
  space/field.cc
  space/line_basis.cc
  space/matrix_rows.cc
  space/modal_basis.cc
  space/nonlinear/cell_linearization.cc
  space/nonlinear/cell_rule.cc
  space/nonlinear/cell_terms.cc
  space/nonlinear/nodal_source.cc
  space/nonlinear/state_field.cc
  space/partition.cc
  space/sampler.cc
  space/spatial_matrix.cc
  space/spatial_operator.cc
  space/stencil/box_coefficients.cc
  space/stencil/box_nodes.cc
  space/stencil/box_sampler.cc
  space/stencil/line_integrator.cc
  space/stencil/stencil_layout.cc
  space/stencil/stencil_matrix.cc
  space/stencil/stencil_operator.cc
  space/stencil/tensor_rule.cc
  space/tall_matrix.cc
  space/tensor_matrix.cc
  system/all_at_once_operator.cc
  system/background.cc
  system/data_assembly.cc
  system/data_builder.cc
  system/flat_copy.cc
  system/matrix_guard.cc
  system/problem_data.cc
  system/residual.cc
  system/right_hand_side.cc
  system/space_time_operator.cc
  system/space_time_vector.cc
  system/step_stream.cc
  system/system.cc
  system/time_exchange.cc
  system/user_vectors.cc
  system/vector_pool.cc
  system/vector_storage.cc
  system/window_streams.cc
  time/block_matrix.cc
  time/convolution.cc
  time/data_course.cc
  time/exponential_fit.cc
  time/history.cc
  time/kernel_exponentials.cc
  time/mittag_leffler.cc
  time/radau_rule.cc
  time/radau_scheme.cc
  time/sampling.cc
  time/signal.cc
  time/signal_scan.cc
  time/step_plan.cc
  time/time_matrix.cc
  time/time_mesh.cc
  time/time_operator.cc
  time/weights.cc)
if(FRACDEAL_HAS_EPETRA)
  target_sources(fracdeal PRIVATE
    trilinos/amg.cc
    trilinos/distributed_operator.cc
    trilinos/epetra_operator.cc
    trilinos/epetra_partition.cc
    trilinos/trilinos_matrices.cc)
else()
  target_sources(fracdeal PRIVATE trilinos/without_epetra.cc)
  target_compile_definitions(fracdeal PUBLIC FRACDEAL_WITHOUT_EPETRA)
endif()
add_library(fracdeal::fracdeal ALIAS fracdeal)

target_compile_features(fracdeal PUBLIC cxx_std_17)
target_compile_options(fracdeal PRIVATE -fno-math-errno -fno-semantic-interposition)
target_include_directories(fracdeal
  PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
         "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>"
  PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
target_include_directories(fracdeal SYSTEM PRIVATE "${FFTW3_INCLUDE_DIR}" "${CHOLMOD_INCLUDE_DIR}")
target_link_libraries(fracdeal
  PUBLIC fracdeal::deal_ii
  PRIVATE "${FFTW3_THREADS_LIBRARY}" "${FFTW3_LIBRARY}" "${CHOLMOD_LIBRARY}" "${UMFPACK_LIBRARY}")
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

# The assembler shares its headers with the files that read deal.II's meshes.
set_source_files_properties(space/assembler.cc PROPERTIES UNITY_GROUP assembled)
fracdeal_compile_by_folder(fracdeal)
