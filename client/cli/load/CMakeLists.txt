find_package(absl CONFIG REQUIRED)

# The load tester without its command line, which the service's benchmark uses too.
add_library(clqr_load STATIC histogram.cc run.cc worker.cc workload.cc)
target_include_directories(clqr_load PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(clqr_load PUBLIC clqr::client PRIVATE absl::synchronization Eigen3::Eigen)

target_sources(clqr PRIVATE load.cc summary.cc)
target_link_libraries(clqr PRIVATE clqr_load)
