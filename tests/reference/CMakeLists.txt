clqr_add_test(kernel_set_test SOURCES kernel_set_test.cc LIBRARIES clqr_cases)
clqr_add_pytest(test_answers.py)

# The sanitizers bring an allocator of their own.
if(NOT CLQR_SANITIZE)
  clqr_add_test(allocation_test SOURCES allocation_test.cc LIBRARIES clqr_cases)
endif()
