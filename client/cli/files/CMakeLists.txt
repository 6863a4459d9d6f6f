# Reads what only the command takes: scenarios, samples and logs.
add_library(clqr_cli_files STATIC line_reader.cc log.cc log_columns.cc log_time.cc profiles.cc
  sample_reader.cc scenario_file.cc)
target_link_libraries(clqr_cli_files PUBLIC clqr_files fmt::fmt)
