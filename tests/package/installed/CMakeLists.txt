# A user's project on an installed clqr.
cmake_minimum_required(VERSION 3.25)
project(installed LANGUAGES CXX)

find_package(clqr 0.1 REQUIRED COMPONENTS core OPTIONAL_COMPONENTS client)

add_executable(with_core ../with_core.cc)
target_link_libraries(with_core PRIVATE clqr::core)

if(clqr_client_FOUND)
  add_executable(with_client ../with_client.cc)
  target_link_libraries(with_client PRIVATE clqr::client)

  # As a plug-in or a MEX file would take them.
  add_library(plug_in MODULE ../with_core.cc)
  target_link_libraries(plug_in PRIVATE "$<LINK_LIBRARY:WHOLE_ARCHIVE,clqr::core,clqr::client>")
endif()
