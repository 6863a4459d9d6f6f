# One CTest test for each file of the pytest suite. It runs in the environment that ./dev test keeps in .venv.
file(GLOB suites CONFIGURE_DEPENDS test_*.py)
foreach(suite IN LISTS suites)
  cmake_path(GET suite STEM name)
  add_test(NAME python.${name}
           COMMAND ${PROJECT_SOURCE_DIR}/.venv/bin/python -m pytest -q -p no:cacheprovider ${suite}
           WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(python.${name} PROPERTIES ENVIRONMENT CLQR_TEST_PROGRAMS=${PROJECT_BINARY_DIR}/bin)
endforeach()
