# cmake --install, and the two Debian packages that cpack makes of its components (docs/packages.md).
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/clqr)

# clqr_install_library(NAME PART HEADERS): clqr::NAME, found with the component PART of find_package.
function(clqr_install_library name part headers)
  set_target_properties(clqr_${name} PROPERTIES EXPORT_NAME ${name} POSITION_INDEPENDENT_CODE ON)
  install(TARGETS clqr_${name} EXPORT ${part} ARCHIVE COMPONENT libraries
          INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(DIRECTORY ${headers}/clqr TYPE INCLUDE COMPONENT libraries FILES_MATCHING PATTERN *.h)
endfunction()

clqr_install_library(core core core/include)
install(EXPORT core NAMESPACE clqr:: DESTINATION ${package_folder} COMPONENT libraries)
write_basic_package_version_file(clqr-config-version.cmake COMPATIBILITY SameMajorVersion)
configure_file(cmake/clqr-config.cmake.in clqr-config.cmake @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/clqr-config.cmake ${PROJECT_BINARY_DIR}/clqr-config-version.cmake
        DESTINATION ${package_folder} COMPONENT libraries)

if(NOT CLQR_BUILD_SERVICE)
  return()
endif()

clqr_install_library(proto client ${PROJECT_BINARY_DIR}/proto)
clqr_install_library(files client client/include)
clqr_install_library(client client client/include)
install(EXPORT client NAMESPACE clqr:: DESTINATION ${package_folder} COMPONENT libraries)

install(TARGETS clqr clqr-server RUNTIME COMPONENT programs)
install(DIRECTORY proto/clqr DESTINATION ${CMAKE_INSTALL_DATADIR}/clqr/proto COMPONENT programs)
install(DIRECTORY examples DESTINATION ${CMAKE_INSTALL_DATADIR}/clqr COMPONENT programs
        PATTERN node EXCLUDE PATTERN __pycache__ EXCLUDE)
install(FILES deploy/systemd/clqr-server.service DESTINATION lib/systemd/system COMPONENT programs)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The clqr maintainers")
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_NAME clqr)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PROGRAMS_DESCRIPTION "The server, its systemd unit, the clqr command and example plants.")
set(CPACK_DEBIAN_LIBRARIES_PACKAGE_NAME libclqr-dev)
set(CPACK_DEBIAN_LIBRARIES_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_LIBRARIES_PACKAGE_DEPENDS libeigen3-dev)
set(CPACK_DEBIAN_LIBRARIES_PACKAGE_RECOMMENDS
    "libgrpc++-dev, libprotobuf-dev, protobuf-compiler-grpc, libfmt-dev, libyaml-dev, libmatio-dev")
set(CPACK_DEBIAN_LIBRARIES_DESCRIPTION "The solver and the client as C++ libraries, with their CMake package.")
include(CPack)
