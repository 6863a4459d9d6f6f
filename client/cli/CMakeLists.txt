find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)

add_subdirectory(files)

file(READ starter.yaml starter)
file(READ ../../proto/clqr/v1/plant.proto plant_proto)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS starter.yaml ../../proto/clqr/v1/plant.proto)
configure_file(embedded_files.h.in embedded_files.h @ONLY)

add_executable(clqr
  command.cc completion.cc connection.cc main.cc
  commands/apply.cc commands/check.cc commands/control.cc commands/sessions.cc commands/setup.cc commands/simulate.cc
  commands/solve.cc commands/stream.cc
  output/design.cc output/message_json.cc output/output.cc output/progress.cc output/reply.cc output/responses.cc
  output/schema.cc output/table.cc
  plot/figure.cc plot/figures.cc plot/step_figure.cc plot/svg.cc
  simulation/limit_tally.cc simulation/run_csv.cc simulation/schedule.cc simulation/simulated_plant.cc
  simulation/summary.cc simulation/true_model.cc)
target_include_directories(clqr PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(clqr PRIVATE clqr_cli_files clqr::client clqr::server CLI11::CLI11 Eigen3::Eigen)
# Its time goes to the libraries, so it is worth less optimising than they are.
target_compile_options(clqr PRIVATE $<$<CONFIG:Release>:-O1>)
# The command line is parsed once, and CLI11 compiles several times faster unoptimised.
set_source_files_properties(command.cc PROPERTIES COMPILE_OPTIONS -O0 COMPILE_DEFINITIONS CLQR_VERSION="${PROJECT_VERSION}")

add_subdirectory(load)
