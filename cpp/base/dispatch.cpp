#include "base/dispatch.h"

#include <algorithm>
#include <atomic>
#include <stdexcept>

namespace qmart {
namespace {

std::atomic<Isa>& chosen() {
  static std::atomic<Isa> isa{static_cast<Isa>(instruction_sets().size() - 1)};
  return isa;
}

}  // namespace

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names{"baseline"};
#ifdef __x86_64__
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return names;
  names.emplace_back("avx2");
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    names.emplace_back("avx512");
  }
#endif
  return names;
}

Isa current_isa() { return chosen().load(std::memory_order_relaxed); }

void use_instruction_set(const std::string& name) {
  const std::vector<std::string> names = instruction_sets();
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end()) {
    std::string message = "this processor has no instruction set '" + name + "'; it has:";
    for (const std::string& known : names) message += " " + known;
    throw std::invalid_argument(message);
  }
  chosen() = static_cast<Isa>(found - names.begin());
}

}  // namespace qmart
