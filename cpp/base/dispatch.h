// Run-time choice of instruction set.
//
// A family of kernels is a struct of function pointers. Its *_kernels.cpp is compiled once for each
// instruction set and specialises `kernels_for`; callers get the chosen one from `kernels`.
#pragma once

#include <string>
#include <vector>

namespace qmart {

enum class Isa { baseline, avx2, avx512 };

// The names of the sets that this processor runs, narrowest first.
std::vector<std::string> instruction_sets();

// The set in use: the widest, until `use_instruction_set` names another.
Isa current_isa();
void use_instruction_set(const std::string& name);

template <class Table, Isa>
const Table& kernels_for();

template <class Table>
const Table& kernels() {
#ifdef __x86_64__
  if (current_isa() == Isa::avx512) return kernels_for<Table, Isa::avx512>();
  if (current_isa() == Isa::avx2) return kernels_for<Table, Isa::avx2>();
#endif
  return kernels_for<Table, Isa::baseline>();
}

}  // namespace qmart
