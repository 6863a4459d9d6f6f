find_package(GTest REQUIRED)
include(GoogleTest)

# clqr_add_test(NAME SOURCES file... LIBRARIES target...): a GoogleTest program whose cases CTest runs.
function(clqr_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES} GTest::gmock_main)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)
endfunction()

# clqr_add_pytest(FILE...): each file is a test that pytest runs, with the built programs first on its PATH.
function(clqr_add_pytest)
  foreach(file ${ARGN})
    file(RELATIVE_PATH name ${PROJECT_SOURCE_DIR}/tests ${CMAKE_CURRENT_SOURCE_DIR}/${file})
    add_test(NAME ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
             COMMAND ${PROJECT_SOURCE_DIR}/.venv/bin/python -m pytest -q -p no:cacheprovider tests/${name})
    set_tests_properties(${name} PROPERTIES ENVIRONMENT_MODIFICATION
      "PATH=path_list_prepend:${PROJECT_SOURCE_DIR}/.venv/bin;PATH=path_list_prepend:${PROJECT_BINARY_DIR}/bin")
  endforeach()
endfunction()

# ./dev asks this program which kernel sets to run the tests on.
add_executable(kernel_sets ${PROJECT_SOURCE_DIR}/tools/kernel_sets.cc)
set_target_properties(kernel_sets PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
target_link_libraries(kernel_sets PRIVATE clqr::core)
add_test(NAME KernelSets.AreChosenByTheEnvironment COMMAND kernel_sets)
set_tests_properties(KernelSets.AreChosenByTheEnvironment PROPERTIES
  ENVIRONMENT CLQR_KERNELS=baseline PASS_REGULAR_EXPRESSION "^baseline\n")
add_test(NAME KernelSets.AWrongNameInTheEnvironmentIsRefused COMMAND kernel_sets)
set_tests_properties(KernelSets.AWrongNameInTheEnvironmentIsRefused PROPERTIES
  ENVIRONMENT CLQR_KERNELS=vax PASS_REGULAR_EXPRESSION "^CLQR_KERNELS is .vax., [^\n]* baseline\n$")

# GCC takes a controller's result for a reference into the temporary sample that it was given.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 13)
  add_compile_options(-Wno-dangling-reference)
endif()

add_subdirectory(core)

if(CLQR_BUILD_SERVICE)
  # These tests spend their time in the programs under test, and compile several times faster unoptimised.
  add_compile_options(-O0)
  add_subdirectory(cases)
  add_subdirectory(support)
  add_subdirectory(server)
  add_subdirectory(client)
  add_subdirectory(cli)
  add_subdirectory(end_to_end)
  add_subdirectory(reference)
  add_subdirectory(python)
  add_subdirectory(bridge)
  add_subdirectory(deploy)
  add_subdirectory(fuzz)
  add_subdirectory(package)
endif()
