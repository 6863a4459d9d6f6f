#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace clqr::core {

// The sets of vector kernels that this processor can run, fastest first: "avx512", "avx2", "baseline".
// A process starts with the first, or with the one that the environment variable CLQR_KERNELS names. If that names none
// of them, the process says so and exits with code 2 as it starts.
std::vector<std::string> kernel_sets();

std::string kernel_set_in_use();

// Chooses the kernels of the whole process, for tests and benchmarks. No sample may be under way.
// Throws std::invalid_argument unless the name is among kernel_sets().
void use_kernel_set(std::string_view name);

}  // namespace clqr::core
