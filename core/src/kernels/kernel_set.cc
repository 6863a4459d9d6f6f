#include "clqr/core/kernel_set.h"

#include <cstdio>
#include <cstdlib>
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

const Kernels* named(std::string_view name) {
  for (const Kernels* set : supported()) {
    if (name == set->name) return set;
  }
  return nullptr;
}

// This runs before main, where no caller could catch an exception. To go on with other kernels would let a test pass on
// a set that it never ran.
const Kernels* chosen_at_start() {
  const char* name = std::getenv("CLQR_KERNELS");
  if (name == nullptr || *name == '\0') return supported().front();
  if (const Kernels* set = named(name)) return set;
  std::fprintf(stderr, "CLQR_KERNELS is \"%s\", but must be unset or a kernel set that this processor can run:", name);
  for (const Kernels* set : supported()) std::fprintf(stderr, " %s", set->name);
  std::fputs("\n", stderr);
  std::_Exit(2);
}

}  // namespace

// Starts as the baseline, so that a solve during another file's static initialisation works too.
constinit const Kernels* kernels = &kernel_set::baseline;
[[maybe_unused]] static const Kernels* const kChosen = kernels = chosen_at_start();

std::vector<std::string> kernel_sets() {
  std::vector<std::string> names;
  for (const Kernels* set : supported()) names.emplace_back(set->name);
  return names;
}

std::string kernel_set_in_use() { return kernels->name; }

void use_kernel_set(std::string_view name) {
  const Kernels* set = named(name);
  if (set == nullptr) throw std::invalid_argument("this processor has no kernel set named " + std::string(name));
  kernels = set;
}

}  // namespace clqr::core
