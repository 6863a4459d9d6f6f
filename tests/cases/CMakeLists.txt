add_library(clqr_cases STATIC cases.cc)
target_compile_definitions(clqr_cases PRIVATE CLQR_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_include_directories(clqr_cases PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(clqr_cases PUBLIC clqr::core PRIVATE clqr_files clqr_messages)
