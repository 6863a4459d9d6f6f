add_subdirectory(properties)
add_subdirectory(units)
