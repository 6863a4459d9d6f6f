clqr_add_test(core_test SOURCES controller_test.cc design_test.cc fallback_test.cc target_test.cc LIBRARIES clqr::core)
target_compile_options(core_test PRIVATE -O0)

clqr_add_test(holding_test SOURCES holding_test.cc one_way_test.cc LIBRARIES clqr::core)
target_compile_options(holding_test PRIVATE -O0)

clqr_add_test(hard_plants_test SOURCES hard_plants_test.cc refusal_test.cc LIBRARIES clqr::core)
target_compile_options(hard_plants_test PRIVATE -O0)

clqr_add_test(guard_test SOURCES guard_test.cc LIBRARIES clqr::core)
target_include_directories(guard_test PRIVATE $<TARGET_PROPERTY:clqr_core,INCLUDE_DIRECTORIES>)
target_compile_definitions(guard_test PRIVATE $<TARGET_PROPERTY:clqr_core,COMPILE_DEFINITIONS>)
target_compile_options(guard_test PRIVATE -O0)
