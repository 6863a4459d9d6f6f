add_library(clqr_server INTERFACE)
add_library(clqr::server ALIAS clqr_server)
target_include_directories(clqr_server INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/include)
target_link_libraries(clqr_server INTERFACE clqr::proto)
