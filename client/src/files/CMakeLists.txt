option(CLQR_WITH_MAT "Read matrices from MATLAB's .mat files, which needs matio and HDF5" ON)

find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(libyaml REQUIRED IMPORTED_TARGET yaml-0.1)

# Reads and writes plant files, as a part of clqr::client. clqr-config.cmake adds the libraries to an installed one.
add_library(clqr_files STATIC
  csv.cc csv_matrix.cc document.cc field.cc field_numbers.cc json_writer.cc keys.cc labels.cc message_reader.cc npy.cc
  plant_file.cc plant_view.cc plant_writer.cc spelling.cc tables.cc text.cc tree.cc typed_matrix.cc whole_model.cc)
target_include_directories(clqr_files PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR};${PROJECT_SOURCE_DIR}/client/include>")
target_link_libraries(clqr_files PUBLIC clqr::proto PRIVATE "$<BUILD_INTERFACE:fmt::fmt;PkgConfig::libyaml>")

if(CLQR_WITH_MAT)
  pkg_check_modules(matio REQUIRED IMPORTED_TARGET matio)
  target_sources(clqr_files PRIVATE mat_file.cc)
  target_link_libraries(clqr_files PRIVATE $<BUILD_INTERFACE:PkgConfig::matio>)
else()
  target_sources(clqr_files PRIVATE no_mat_file.cc)
endif()
