add_executable(paper_experiments conditioning.cc experiments.cc finite_horizon.cc polygon.cc quadcopter.cc toy.cc)
set_target_properties(paper_experiments PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(paper_experiments PRIVATE clqr_cases)
