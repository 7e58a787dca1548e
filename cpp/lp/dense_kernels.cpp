#include "lp/dense_kernels.h"

#include "base/simd.h"

namespace qmart::lp {
namespace {

using simd::kLanes;
using simd::load;
using simd::splat;
using simd::store;
using simd::Vec;

template <Index Count>
void combine_some(const double* const* vectors, const double* factors, Index size, double* out) {
  const double* from[Count];
  Vec factor[Count];
  for (Index v = 0; v < Count; ++v) {
    from[v] = vectors[v];
    factor[v] = splat(factors[v]);
  }
  for (Index i = 0; i < size; i += kLanes) {
    Vec sum = load(out + i);
    for (Index v = 0; v < Count; ++v) sum += factor[v] * load(from[v] + i);
    store(out + i, sum);
  }
}

void combine(const double* const* vectors, const double* factors, Index count, Index size,
             double* out) {
  // Zero factors are common, since an option pays nothing in many scenarios.
  const double* group[4];
  double group_factors[4];
  Index held = 0;
  for (Index v = 0; v < count; ++v) {
    group[held] = vectors[v];
    group_factors[held] = factors[v];
    held += factors[v] != 0.0 ? 1 : 0;
    if (held == 4) {
      combine_some<4>(group, group_factors, size, out);
      held = 0;
    }
  }
  for (Index v = 0; v < held; ++v) combine_some<1>(group + v, group_factors + v, size, out);
}

template <Index Count>
void dot_some(const double* const* vectors, const double* other, Index size, double* out) {
  Vec sums[Count] = {};
  for (Index i = 0; i < size; i += kLanes) {
    const Vec shared = load(other + i);
    for (Index v = 0; v < Count; ++v) sums[v] += shared * load(vectors[v] + i);
  }
  for (Index v = 0; v < Count; ++v) out[v] = simd::sum_of(sums[v]);
}

void dots(const double* const* vectors, Index count, const double* other, Index size, double* out) {
  Index v = 0;
  for (; v + 4 <= count; v += 4) dot_some<4>(vectors + v, other, size, out + v);
  for (; v < count; ++v) dot_some<1>(vectors + v, other, size, out + v);
}

void eliminate(double* const* vectors, const double* factors, Index count, const double* other,
               Index size) {
  for (Index v = 0; v < count; ++v) {
    if (factors[v] == 0.0) continue;
    double* const vector = vectors[v];
    const Vec factor = splat(factors[v]);
    for (Index i = 0; i < size; i += kLanes) {
      store(vector + i, load(vector + i) - factor * load(other + i));
    }
  }
}

// Rows of `outer` at a time. Three vectors' width of each fit the registers.
constexpr Index kTileRows = kLanes == 8 ? 8 : 4;

template <Index Across>
void outer_strip(const double* const* vectors, Index count, double factor, Index from, Index j,
                 Index size, double* matrix) {
  for (Index i = from; i < j + Across * kLanes; i += kTileRows) {
    Vec sums[kTileRows][Across] = {};
    for (Index v = 0; v < count; ++v) {
      const double* vector = vectors[v];
      Vec right[Across];
      for (Index a = 0; a < Across; ++a) right[a] = load(vector + j + a * kLanes);
#pragma GCC unroll 8
      for (Index r = 0; r < kTileRows; ++r) {
        for (Index a = 0; a < Across; ++a) sums[r][a] += vector[i + r] * right[a];
      }
    }
#pragma GCC unroll 8
    for (Index r = 0; r < kTileRows; ++r) {
      double* to = matrix + (i + r) * size + j;
      for (Index a = 0; a < Across; ++a) {
        store(to + a * kLanes, load(to + a * kLanes) + factor * sums[r][a]);
      }
    }
  }
}

void outer(const double* const* vectors, Index count, double factor, Index from, Index size,
           double* matrix) {
  Index j = from;
  for (; j < size && (size - j) % (3 * kLanes) != 0; j += kLanes) {
    outer_strip<1>(vectors, count, factor, from, j, size, matrix);
  }
  for (; j < size; j += 3 * kLanes) outer_strip<3>(vectors, count, factor, from, j, size, matrix);
}

Hinges hinges(const double* values, const double* rates, Index count, double step) {
  Vec slope{};
  Vec curvature{};
  const auto apply = [&](Vec value, Vec rate) {
    const Vec moved = value - step * rate;
    const Vec counted = moved > 0.0 ? rate : Vec{};
    slope -= moved * counted;
    curvature += counted * counted;
  };
  Index j = 0;
  for (; j + kLanes <= count; j += kLanes) apply(load(values + j), load(rates + j));
  apply(simd::load_first(values + j, count - j, 0.0), simd::load_first(rates + j, count - j, 0.0));
  return {simd::sum_of(slope), simd::sum_of(curvature)};
}

double largest(const double* vector, Index size) {
  Vec sizes{};
  for (Index i = 0; i < size; i += kLanes) sizes = simd::max(sizes, simd::abs(load(vector + i)));
  return simd::max_of(sizes);
}

double misses(const Ranges& ranges, double slack, double* ways) {
  Vec worst{};
  for (Index i = 0; i < ranges.size; i += kLanes) {
    const Vec below = load(ranges.low + i) - load(ranges.values + i);
    const Vec above = load(ranges.values + i) - load(ranges.high + i);
    store(ways + i, below > slack ? splat(-1.0) : above > slack ? splat(1.0) : Vec{});
    worst = simd::max(worst, simd::max(below, above));
  }
  return simd::max_of(worst);
}

double reach(const Ranges& ranges, const double* rates, double zero_rate, double slack,
             double* steps) {
  const Vec never = splat(kInfinity);
  Vec first = never;
  for (Index i = 0; i < ranges.size; i += kLanes) {
    const Vec rate = load(rates + i);
    const Vec speed = simd::abs(rate);
    const Vec up = load(ranges.high + i) - load(ranges.values + i);
    const Vec down = load(ranges.values + i) - load(ranges.low + i);
    const Vec ahead = rate > 0.0 ? up : down;
    const Vec behind = rate > 0.0 ? down : up;
    const Vec pace = 1.0 / speed;
    const auto counts = speed > zero_rate && ahead >= -slack;
    store(steps + i, counts ? (behind < -slack ? -behind : ahead) * pace : never);
    first = simd::min(first, counts ? (ahead + 2 * slack) * pace : never);
  }
  return -simd::max_of(-first) * (1.0 + slack);
}

double normalise(double* vector, Index size) {
  const double most = largest(vector, size);
  const double factor = __builtin_isnormal(most) ? 1.0 / most : 1.0;
  for (Index i = 0; i < size; i += kLanes) store(vector + i, factor * load(vector + i));
  return factor;
}

void transpose(const double* const* columns, Index size, float* panel) {
  using Four = float __attribute__((vector_size(4 * sizeof(float))));
  // Adding and removing this rounds to 0 any entry whose products would be subnormal, and slow.
  constexpr float kFlush = 1e-11F;
  constexpr Index kAtOnce = 16;  // a whole line of the panel
  for (Index first = 0; first < kPanel; first += kAtOnce) {
    for (Index i = 0; i < size; ++i) {
      for (Index j = first; j < first + kAtOnce; j += 4) {
        const Four entries{static_cast<float>(columns[j][i]), static_cast<float>(columns[j + 1][i]),
                           static_cast<float>(columns[j + 2][i]),
                           static_cast<float>(columns[j + 3][i])};
        const Four flushed = (entries + kFlush) - kFlush;
        __builtin_memcpy(panel + i * kPanel + j, &flushed, sizeof flushed);
      }
    }
  }
}

// sum(0), sum(1) and sum(2) of each column, one after the other.
void three_sums(const float* panel, const Index* rows, const float* factors, Index factor_stride,
                Index count, float* out) {
  using Singles = float __attribute__((vector_size(sizeof(Vec))));
  constexpr Index kWidth = 2 * kLanes;
  constexpr Index kAcross = 4;  // 3 x 4 sums fit the registers of every instruction set
  for (Index j = 0; j < kPanel; j += kAcross * kWidth) {
    Singles sums[3][kAcross] = {};
    for (Index r = 0; r < count; ++r) {
      const float* from = panel + rows[r] * kPanel + j;
#pragma GCC unroll 4
      for (Index a = 0; a < kAcross; ++a) {
        Singles entries;
        __builtin_memcpy(&entries, from + a * kWidth, sizeof entries);
        for (Index t = 0; t < 3; ++t) sums[t][a] += factors[r * factor_stride + t] * entries;
      }
    }
    for (Index t = 0; t < 3; ++t) {
      for (Index a = 0; a < kAcross; ++a) {
        const Singles sum = sums[t][a];
        __builtin_memcpy(out + t * kPanel + j + a * kWidth, &sum, sizeof sum);
      }
    }
  }
}

void measure(const float* panel, const Index* rows, const float* factors, Index factor_stride,
             Index count, double* lengths) {
  alignas(64) float sums[3][kPanel];
  for (Index first = 0; first < count; first += 3) {
    three_sums(panel, rows, factors + first, factor_stride, count, sums[0]);
    for (const auto& sum : sums) {
      for (Index j = 0; j < kPanel; ++j) lengths[j] += static_cast<double>(sum[j]) * sum[j];
    }
  }
}

void estimate(const float* panel, const Index* rows, const float* factors, Index count, double unit,
              double* paid, double* lengths) {
  constexpr Index kVectors = 1 + kSketches;
  static_assert(kVectors % 3 == 0);
  alignas(64) float sums[kVectors][kPanel];
  for (Index first = 0; first < kVectors; first += 3) {
    three_sums(panel, rows, factors + first, kVectors, count, sums[first]);
  }
  for (Index j = 0; j < kPanel; ++j) paid[j] = unit * sums[0][j];
  for (Index j = 0; j < kPanel; ++j) {
    double squared = 1.0;
    for (Index v = 1; v < kVectors; ++v) squared += static_cast<double>(sums[v][j]) * sums[v][j];
    lengths[j] = squared;
  }
}

void update(const float* panel, const Index* rows, const float* factors, Index count,
            double entering, double* gains, double* lengths) {
  alignas(64) float sums[3][kPanel];
  three_sums(panel, rows, factors, 3, count, sums[0]);
  for (Index j = 0; j < kPanel; ++j) gains[j] -= sums[0][j];
  for (Index j = 0; j < kPanel; ++j) {
    const double share = sums[1][j];
    const double length = lengths[j] + share * (share * entering - 2.0 * sums[2][j]);
    lengths[j] = length > 1.0 ? length : 1.0;
  }
}

Index steepest(const double* gains, const double* lengths, Index size) {
  Vec best{};
  Vec where = splat(kInfinity);
  Vec here{};
  for (Index lane = 0; lane < kLanes; ++lane) here[lane] = static_cast<double>(lane);
  for (Index i = 0; i < size; i += kLanes) {
    const Vec gain = load(gains + i);
    const Vec score = gain * simd::abs(gain) / load(lengths + i);
    where = score > best ? here : where;
    best = simd::max(best, score);
    here += static_cast<double>(kLanes);
  }
  const double first = -simd::max_of(best == simd::max_of(best) ? -where : splat(-kInfinity));
  return first < kInfinity ? static_cast<Index>(first) : -1;
}

}  // namespace
}  // namespace qmart::lp

template <>
const qmart::lp::DenseKernels& qmart::kernels_for<qmart::lp::DenseKernels, qmart::simd::kIsa>() {
  static constexpr lp::DenseKernels kTable{
      lp::combine, lp::dots,     lp::eliminate, lp::outer,     lp::hinges,
      lp::largest, lp::misses,   lp::reach,     lp::normalise, lp::transpose,
      lp::measure, lp::estimate, lp::update,    lp::steepest};
  return kTable;
}
