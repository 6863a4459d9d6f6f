# Builds everything under the sanitizers named in CLQR_SANITIZE, as the presets "address" and "thread" do.

add_compile_options(-fsanitize=${CLQR_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
add_compile_options(-fsanitize-ignorelist=${CMAKE_CURRENT_LIST_DIR}/sanitize-ignored.txt)
add_link_options(-fsanitize=${CLQR_SANITIZE})

# clqr_add_option_to(OPTION TARGET...): for targets that are yet to be defined.
function(clqr_add_option_to option)
  add_compile_options("$<$<IN_LIST:$<TARGET_PROPERTY:NAME>,${ARGN}>:${option}>")
endfunction()

# Only the mathematics needs optimising to finish in time, and the rest compiles several times faster without.
clqr_add_option_to(-O0 clqr clqr-server clqr_client clqr_messages clqr_proto clqr_server)

# The code whose coverage guides the fuzzers. They share this build with the tests.
if(CLQR_SANITIZE MATCHES address)
  clqr_add_option_to(-fsanitize=fuzzer-no-link clqr_cli_files clqr_core clqr_files)
  # Tracing comparisons helps to guess keywords, and only slows arithmetic down.
  clqr_add_option_to(-fno-sanitize-coverage=trace-cmp clqr_core)
endif()
