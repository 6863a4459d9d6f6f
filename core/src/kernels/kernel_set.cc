#include "clqr/core/kernel_set.h"

#include <stdexcept>

#include "kernels/kernels.h"

namespace clqr::core {
namespace kernel_set {
extern const Kernels baseline;
#ifdef __x86_64__
extern const Kernels avx2;
extern const Kernels avx512;
#endif
}  // namespace kernel_set

namespace {

std::vector<const Kernels*> supported() {
  std::vector<const Kernels*> sets;
#ifdef __x86_64__
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) sets.push_back(&kernel_set::avx512);
    sets.push_back(&kernel_set::avx2);
  }
#endif
  sets.push_back(&kernel_set::baseline);
  return sets;
}

}  // namespace

// Starts as the baseline, so that a solve during another file's static initialisation works too.
constinit const Kernels* kernels = &kernel_set::baseline;
[[maybe_unused]] static const Kernels* const kFastest = kernels = supported().front();

std::vector<std::string> kernel_sets() {
  std::vector<std::string> names;
  for (const Kernels* set : supported()) names.emplace_back(set->name);
  return names;
}

void use_kernel_set(std::string_view name) {
  for (const Kernels* set : supported()) {
    if (name == set->name) {
      kernels = set;
      return;
    }
  }
  throw std::invalid_argument("this processor has no kernel set named " + std::string(name));
}

}  // namespace clqr::core
