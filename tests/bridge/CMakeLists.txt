find_package(PkgConfig REQUIRED)
pkg_check_modules(modbus REQUIRED IMPORTED_TARGET libmodbus)
add_executable(modbus_server modbus_server.cc)
set_target_properties(modbus_server PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
target_link_libraries(modbus_server PRIVATE PkgConfig::modbus)

clqr_add_pytest(
  test_bad_values.py test_control.py test_files.py test_page.py test_protocols.py test_shedding.py test_simulated_plc.py
  test_tutorial.py)
