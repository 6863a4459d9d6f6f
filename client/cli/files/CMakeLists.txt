find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(libyaml REQUIRED IMPORTED_TARGET yaml-0.1)
pkg_check_modules(matio REQUIRED IMPORTED_TARGET matio)

# Reads and writes what users keep in files: plants, scenarios and samples.
add_library(clqr_files STATIC
  csv.cc csv_matrix.cc document.cc field.cc field_numbers.cc json_writer.cc line_reader.cc log_columns.cc matlab.cc npy.cc
  plant_file.cc plant_view.cc plant_writer.cc sample_reader.cc scenario_file.cc spelling.cc text.cc)
target_include_directories(clqr_files PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(clqr_files PUBLIC clqr::proto fmt::fmt PRIVATE PkgConfig::libyaml PkgConfig::matio)
