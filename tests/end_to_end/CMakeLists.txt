clqr_add_test(outage_test SOURCES outage_test.cc LIBRARIES clqr_test_plants)

clqr_add_test(failover_test SOURCES failover_test.cc LIBRARIES clqr_test_plants)
target_compile_definitions(failover_test PRIVATE CLQR_HAPROXY_SETTINGS="${PROJECT_SOURCE_DIR}/deploy/haproxy/haproxy.cfg")
