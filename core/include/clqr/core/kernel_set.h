#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace clqr::core {

// The sets of vector kernels that this processor can run, fastest first: "avx512", "avx2", "baseline".
// The first is used unless another is chosen.
std::vector<std::string> kernel_sets();

// Chooses the kernels of the whole process, for tests and benchmarks. No sample may be under way.
// Throws std::invalid_argument unless the name is among kernel_sets().
void use_kernel_set(std::string_view name);

}  // namespace clqr::core
