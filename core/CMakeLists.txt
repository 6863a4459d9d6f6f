find_package(Eigen3 3.4 REQUIRED NO_MODULE)

add_library(clqr_core STATIC src/sample.cc)
add_library(clqr::core ALIAS clqr_core)
target_compile_features(clqr_core PUBLIC cxx_std_20)
target_include_directories(clqr_core PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(clqr_core PUBLIC Eigen3::Eigen)
