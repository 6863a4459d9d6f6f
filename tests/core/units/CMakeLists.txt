clqr_add_test(core_test SOURCES controller_test.cc design_test.cc fallback_test.cc target_test.cc LIBRARIES clqr::core)
target_compile_options(core_test PRIVATE -O0)
