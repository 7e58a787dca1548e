// Seeded random numbers that are the same with every compiler and standard library.
#pragma once

#include <cstdint>
#include <random>

namespace qmart {

// The standard fixes the engine and its seeding, but not its distributions, so those are ours.
class Random {
 public:
  // Different streams of one seed are independent.
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0)
      : Random(std::seed_seq{seed & UINT32_MAX, seed >> 32U, stream & UINT32_MAX, stream >> 32U}) {}

  // On [0, 1), in steps of 2^-53.
  double uniform() { return static_cast<double>(engine_() >> 11U) * 0x1p-53; }

 private:
  explicit Random(std::seed_seq&& words) : engine_(words) {}

  std::mt19937_64 engine_;
};

}  // namespace qmart
