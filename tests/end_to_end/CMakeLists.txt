clqr_add_test(outage_test SOURCES outage_test.cc LIBRARIES clqr_test_plants)
