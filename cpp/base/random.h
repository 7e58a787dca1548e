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

// Uniforms that can be read in any order, so that threads can share one sequence. This is Steele,
// Lea and Flood's SplitMix64, whose state is a counter.
class RandomSequence {
 public:
  explicit RandomSequence(std::uint64_t seed) : start_(mix(seed + kStride)) {}

  double uniform(std::uint64_t place) const {
    return static_cast<double>(static_cast<std::int64_t>(mix(start_ + place * kStride) >> 11U)) *
           0x1p-53;
  }

 private:
  static constexpr std::uint64_t kStride = 0x9e3779b97f4a7c15;

  static std::uint64_t mix(std::uint64_t bits) {
    bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31U);
  }

  std::uint64_t start_;
};

}  // namespace qmart
