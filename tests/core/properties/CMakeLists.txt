add_library(clqr_random_plants STATIC checks.cc reference.cc scenario.cc)
target_include_directories(clqr_random_plants PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(clqr_random_plants PUBLIC clqr::core GTest::gtest)

clqr_add_test(property_test SOURCES property_test.cc LIBRARIES clqr_random_plants)
clqr_add_test(afbs_test SOURCES afbs_test.cc LIBRARIES clqr_random_plants)
if(CLQR_BUILD_SERVICE)
  clqr_add_test(closed_loop_test SOURCES closed_loop_test.cc LIBRARIES clqr_cases)
endif()
