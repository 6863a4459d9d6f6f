# A user's project that builds the core from a git URL.
cmake_minimum_required(VERSION 3.25)
project(fetched LANGUAGES CXX)

include(FetchContent)
FetchContent_Declare(clqr GIT_REPOSITORY ${REPOSITORY} GIT_TAG ${COMMIT})
FetchContent_MakeAvailable(clqr)

add_executable(with_core ../with_core.cc)
target_link_libraries(with_core PRIVATE clqr::core)
