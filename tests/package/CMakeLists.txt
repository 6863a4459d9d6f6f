# ./dev package builds these as a user would. Here nothing builds them, and clang-tidy learns their flags.
add_library(clqr_package_users OBJECT EXCLUDE_FROM_ALL with_client.cc with_core.cc)
target_link_libraries(clqr_package_users PRIVATE clqr::client clqr::core)
