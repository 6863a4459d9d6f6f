#include "clqr/core/kernel_set.h"

#include <cstdio>
#include <cstdlib>
#include <stdexcept>

#include "kernels/barrier_kernels.h"
#include "kernels/kernels.h"
#include "kernels/matrix_kernels.h"
#include "kernels/newton_kernels.h"

namespace clqr::core {
namespace kernel_set {
extern const Kernels baseline;
extern const MatrixKernels baseline_matrix;
extern const BarrierKernels baseline_barrier;
extern const NewtonKernels baseline_newton;
#ifdef __x86_64__
extern const Kernels avx2, avx512;
extern const MatrixKernels avx2_matrix, avx512_matrix;
extern const BarrierKernels avx2_barrier, avx512_barrier;
extern const NewtonKernels avx2_newton, avx512_newton;
#endif
}  // namespace kernel_set

namespace {

struct KernelSet {
  const Kernels* vectors;
  const MatrixKernels* matrices;
  const BarrierKernels* barrier;
  const NewtonKernels* newton;
};

std::vector<KernelSet> supported() {
  using namespace kernel_set;
  std::vector<KernelSet> sets;
#ifdef __x86_64__
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
      sets.push_back({&avx512, &avx512_matrix, &avx512_barrier, &avx512_newton});
    sets.push_back({&avx2, &avx2_matrix, &avx2_barrier, &avx2_newton});
  }
#endif
  sets.push_back({&baseline, &baseline_matrix, &baseline_barrier, &baseline_newton});
  return sets;
}

// False if the processor has none of that name.
bool use(std::string_view name) {
  for (const KernelSet& set : supported()) {
    if (name != set.vectors->name) continue;
    kernels = set.vectors;
    matrix_kernels = set.matrices;
    barrier_kernels = set.barrier;
    newton_kernels = set.newton;
    return true;
  }
  return false;
}

// This runs before main, where no caller could catch an exception. To go on with other kernels would let a test pass on
// a set that it never ran.
bool choose_at_start() {
  const char* name = std::getenv("CLQR_KERNELS");
  if (name == nullptr || *name == '\0') name = supported().front().vectors->name;
  if (use(name)) return true;
  std::fprintf(stderr, "CLQR_KERNELS is \"%s\", but must be unset or a kernel set that this processor can run:", name);
  for (const KernelSet& set : supported()) std::fprintf(stderr, " %s", set.vectors->name);
  std::fputs("\n", stderr);
  std::_Exit(2);
}

}  // namespace

// They start as the baseline, so that a solve during another file's static initialisation works too.
constinit const Kernels* kernels = &kernel_set::baseline;
constinit const MatrixKernels* matrix_kernels = &kernel_set::baseline_matrix;
constinit const BarrierKernels* barrier_kernels = &kernel_set::baseline_barrier;
constinit const NewtonKernels* newton_kernels = &kernel_set::baseline_newton;
[[maybe_unused]] static const bool kChosen = choose_at_start();

std::vector<std::string> kernel_sets() {
  std::vector<std::string> names;
  for (const KernelSet& set : supported()) names.emplace_back(set.vectors->name);
  return names;
}

std::string kernel_set_in_use() { return kernels->name; }

void use_kernel_set(std::string_view name) {
  if (!use(name)) throw std::invalid_argument("this processor has no kernel set named " + std::string(name));
}

}  // namespace clqr::core
