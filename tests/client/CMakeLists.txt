add_library(clqr_test_plants STATIC plants.cc)
target_link_libraries(clqr_test_plants PUBLIC clqr::client clqr_test_support GTest::gtest)

clqr_add_test(client_test SOURCES client_test.cc estimate_test.cc fallback_test.cc load_test.cc loop_test.cc
              older_server.cc plant_file_test.cc LIBRARIES clqr_files clqr_load clqr_test_plants)
target_compile_definitions(client_test PRIVATE CLQR_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
