// Prints the kernel sets that this processor can run, one to a line, starting with the one in use.
#include <cstdio>

#include "clqr/core/kernel_set.h"

int main() {
  const std::string in_use = clqr::core::kernel_set_in_use();
  std::puts(in_use.c_str());
  for (const std::string& name : clqr::core::kernel_sets()) {
    if (name != in_use) std::puts(name.c_str());
  }
}
