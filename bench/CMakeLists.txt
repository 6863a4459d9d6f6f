if(CLQR_BUILD_SERVICE)  # The plant files are read by the client's reader.
  find_package(benchmark REQUIRED)
  add_executable(core_benchmark core_benchmark.cc)
  set_target_properties(core_benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(core_benchmark PRIVATE clqr_cases benchmark::benchmark)
  add_subdirectory(service)
endif()
