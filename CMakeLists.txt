cmake_minimum_required(VERSION 3.25)
project(clqr VERSION 0.1.0 DESCRIPTION "Infinite-horizon constrained LQR as a service" LANGUAGES CXX)

option(CLQR_BUILD_SERVICE "Build the server and the client, which need gRPC" ${PROJECT_IS_TOP_LEVEL})
option(CLQR_BUILD_TESTS "Build the tests, the benchmarks and the paper's experiments" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
string(REPLACE -O3 -O2 CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")
add_compile_options(-Wall -Wextra -Wno-missing-field-initializers)

add_subdirectory(core)

if(CLQR_BUILD_SERVICE)
  add_subdirectory(proto)
  add_subdirectory(server)
  add_subdirectory(client)
endif()

if(CLQR_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
