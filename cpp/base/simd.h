// The vector type of one instruction set. Only *_kernels.cpp files include this.
//
// Those files keep their functions in an unnamed namespace and call no inline function from
// elsewhere, the standard library included: the linker keeps one copy of each such function, and
// might keep the AVX-512 one.
#pragma once

#include <cstdint>

#include "base/buffer.h"
#include "base/dispatch.h"

namespace qmart::simd {

constexpr Isa kIsa = Isa::QMART_ISA;
constexpr Index kLanes = kIsa == Isa::avx512 ? 8 : kIsa == Isa::avx2 ? 4 : 2;

using Vec = double __attribute__((vector_size(kLanes * sizeof(double))));
using Bits = std::int64_t __attribute__((vector_size(kLanes * sizeof(double))));

static inline Vec splat(double value) { return value - Vec{}; }

static inline Vec load(const double* from) {
  Vec vector;
  __builtin_memcpy(&vector, from, sizeof vector);
  return vector;
}

static inline void store(double* to, Vec vector) { __builtin_memcpy(to, &vector, sizeof vector); }

// The first `count` values at `from`, with `fill` in the other lanes.
static inline Vec load_first(const double* from, Index count, double fill) {
  Vec vector = splat(fill);
  for (Index lane = 0; lane < count; ++lane) vector[lane] = from[lane];
  return vector;
}

static inline Vec abs(Vec vector) {
  return reinterpret_cast<Vec>(reinterpret_cast<Bits>(vector) & INT64_MAX);
}

// Where `other` is NaN, these two keep `kept`.
static inline Vec max(Vec kept, Vec other) { return other > kept ? other : kept; }
static inline Vec min(Vec kept, Vec other) { return other < kept ? other : kept; }

static inline double sum_of(Vec vector) {
  double parts[kLanes];
  store(parts, vector);
  for (Index half = kLanes / 2; half > 0; half /= 2) {
    for (Index lane = 0; lane < half; ++lane) parts[lane] += parts[lane + half];
  }
  return parts[0];
}

static inline double max_of(Vec vector) {
  double largest = vector[0];
  for (Index lane = 1; lane < kLanes; ++lane) {
    largest = vector[lane] > largest ? vector[lane] : largest;
  }
  return largest;
}

}  // namespace qmart::simd
