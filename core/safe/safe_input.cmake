# clqr::core and clqr::client each compile this, so that the client needs neither the core nor Eigen. Each copy has a
# namespace of its own, as a plug-in may link both libraries whole.
function(add_safe_input target)
  set(here ${CMAKE_CURRENT_FUNCTION_LIST_DIR})
  target_sources(${target} PRIVATE ${here}/safe_input.cc ${here}/shortest_point.cc)
  target_include_directories(${target} PRIVATE ${here}/..)
  target_compile_definitions(${target} PRIVATE CLQR_SAFE_COPY=in_${target})
endfunction()
