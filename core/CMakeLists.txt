add_library(clqr_core STATIC
  src/afbs.cc
  src/control/controller.cc
  src/control/course_setter.cc
  src/control/drift_filter.cc
  src/control/fallback.cc
  src/control/holds.cc
  src/control/limit_check.cc
  src/control/loads.cc
  src/control/needed_inputs.cc
  src/control/observer.cc
  src/control/optimizer.cc
  src/control/orders.cc
  src/control/outlook.cc
  src/control/output_writer.cc
  src/control/plan.cc
  src/control/planner.cc
  src/control/preview_check.cc
  src/control/reach.cc
  src/control/sample_check.cc
  src/control/steady_solver.cc
  src/control/target_limits.cc
  src/control/target_selector.cc
  src/control/warnings.cc
  src/design.cc
  src/design/background.cc
  src/design/balance.cc
  src/design/block_model.cc
  src/design/diagnosis.cc
  src/design/discretize.cc
  src/design/dual_hessian.cc
  src/design/factorization.cc
  src/design/field_checks.cc
  src/design/filter_design.cc
  src/design/h_infinity.cc
  src/design/held_law.cc
  src/design/hidden_modes.cc
  src/design/hierarchy.cc
  src/design/input_set.cc
  src/design/lasting_modes.cc
  src/design/linear_algebra.cc
  src/design/lost_modes.cc
  src/design/lyapunov.cc
  src/design/noise_model.cc
  src/design/one_way.cc
  src/design/output_balance.cc
  src/design/problem.cc
  src/design/products.cc
  src/design/regime.cc
  src/design/regime_store.cc
  src/design/riccati.cc
  src/design/roots.cc
  src/design/spans.cc
  src/design/steady_states.cc
  src/design/tail.cc
  src/design/transfer.cc
  src/design/unstable_modes.cc
  src/design/validate.cc
  src/design/validate_model.cc
  src/design/variant.cc
  src/design/weights.cc
  src/design/whole_model.cc
  src/design/wide_matrix.cc
  src/design/window.cc
  src/kernels/kernel_set.cc
  src/sample.cc
  src/solve/afbs.cc
  src/solve/afbs_method.cc
  src/solve/barrier.cc
  src/solve/barrier_system.cc
  src/solve/block_riccati.cc
  src/solve/checker.cc
  src/solve/dense_active_set.cc
  src/solve/dense_warm_start.cc
  src/solve/interior_point.cc
  src/solve/newton_active_set.cc
  src/solve/prover.cc
  src/solve/riccati_sweep.cc
  src/solve/rows.cc
  src/solve/settling.cc
  src/solve/solver.cc
  src/solve/sweeping_active_set.cc
  src/solve/tableau.cc)
add_library(clqr::core ALIAS clqr_core)
include(safe/safe_input.cmake)
add_safe_input(clqr_core)
target_compile_features(clqr_core PUBLIC cxx_std_20)
set_target_properties(clqr_core PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_options(clqr_core PRIVATE -fno-math-errno -fno-semantic-interposition)
set_source_files_properties(src/design/wide_matrix.cc PROPERTIES COMPILE_OPTIONS -ffp-contract=off)
target_include_directories(clqr_core PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> PRIVATE src)
target_link_libraries(clqr_core PUBLIC Eigen3::Eigen)

# One copy of the kernels for each instruction set; kernel_set.cc picks among them when the program starts.
function(clqr_add_kernel_set name)
  add_library(clqr_kernels_${name} OBJECT
    src/kernels/barrier_kernels.cc src/kernels/kernels.cc src/kernels/matrix_kernels.cc src/kernels/newton_kernels.cc)
  set_target_properties(clqr_kernels_${name} PROPERTIES POSITION_INDEPENDENT_CODE ON UNITY_BUILD OFF)
  target_include_directories(clqr_kernels_${name} PRIVATE src)
  target_compile_definitions(clqr_kernels_${name} PRIVATE CLQR_KERNEL_SET=${name})
  target_compile_options(clqr_kernels_${name} PRIVATE -ffp-contract=fast ${ARGN})
  target_sources(clqr_core PRIVATE $<TARGET_OBJECTS:clqr_kernels_${name}>)
endfunction()

clqr_add_kernel_set(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  clqr_add_kernel_set(avx2 -mavx2 -mfma)
  clqr_add_kernel_set(avx512 -mavx2 -mfma -mavx512f -mavx512dq)
endif()
