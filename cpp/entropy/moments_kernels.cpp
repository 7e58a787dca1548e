#include "entropy/moments_kernels.h"

#include "base/simd.h"

namespace qmart::entropy {
namespace {

using simd::kLanes;
using simd::load;
using simd::load_first;
using simd::store;
using simd::Vec;

// Smaller weights change no sum, and their products would be subnormal, which is slow.
constexpr double kNegligible = 1e-280;
// Half a tile at a time where there are only 16 vector registers.
constexpr Index kColumns = simd::kIsa == Isa::avx512 ? kTile : kTile / 2;

void exclude(const double* probabilities, Index count, double* logits) {
  Index k = 0;
  for (; k + kLanes <= count; k += kLanes) {
    store(logits + k, load(probabilities + k) > 0.0 ? load(logits + k) : simd::splat(-kInfinity));
  }
  for (; k < count; ++k) {
    if (probabilities[k] == 0.0) logits[k] = -kInfinity;
  }
}

double weigh(const double* probabilities, double factor, Index count, double* weights) {
  Vec total{};
  const auto weighed = [&](Vec weight, Vec probability) {
    weight *= factor * probability;
    weight = weight < kNegligible ? Vec{} : weight;
    total += weight;
    return weight;
  };
  const Vec ones = simd::splat(1.0);
  Index k = 0;
  for (; k + kLanes <= count; k += kLanes) {
    store(weights + k,
          weighed(load(weights + k), probabilities == nullptr ? ones : load(probabilities + k)));
  }
  const Index left = count - k;
  const Vec last =
      weighed(load_first(weights + k, left, 0.0),
              probabilities == nullptr ? ones : load_first(probabilities + k, left, 0));
  for (Index lane = 0; lane < left; ++lane) weights[k + lane] = last[lane];
  return simd::sum_of(total);
}

WeightedSum sum(const double* row, const double* weights, Index count) {
  Vec net[2]{};
  Vec gross[2]{};
  Index k = 0;
  for (; k + 2 * kLanes <= count; k += 2 * kLanes) {
    for (Index half = 0; half < 2; ++half) {
      const Index at = k + half * kLanes;
      __builtin_prefetch(row + count + at, 0, 2);
      const Vec term = load(row + at) * load(weights + at);
      net[half] += term;
      gross[half] += simd::abs(term);
    }
  }
  WeightedSum total{simd::sum_of(net[0] + net[1]), simd::sum_of(gross[0] + gross[1])};
  for (; k < count; ++k) {
    total.net += row[k] * weights[k];
    total.gross += __builtin_fabs(row[k] * weights[k]);
  }
  return total;
}

void pack(const double* rows, Index assets, Index stride, Index count, double* weights,
          double* packed, Index packed_stride) {
  for (Index k = 0; k < count; ++k) weights[k] = __builtin_sqrt(weights[k]);
  for (Index i = 0; i < assets; ++i) {
    const double* from = rows + i * stride;
    double* to = packed + i * packed_stride;
    Index k = 0;
    for (; k + kLanes <= count; k += kLanes) store(to + k, load(from + k) * load(weights + k));
    for (; k < count; ++k) to[k] = from[k] * weights[k];
    for (; k % kLine != 0; ++k) to[k] = 0.0;
  }
}

void multiply_tile(const double* left, const double* right, Index stride, Index count,
                   double* products, Index side) {
  Vec sums[kTile][kColumns]{};
  for (Index k = 0; k < count; k += kLanes) {
    Vec columns[kColumns];
    for (Index j = 0; j < kColumns; ++j) columns[j] = load(right + j * stride + k);
    for (Index i = 0; i < kTile; ++i) {
      const Vec row = load(left + i * stride + k);
      for (Index j = 0; j < kColumns; ++j) sums[i][j] += row * columns[j];
    }
  }
  for (Index i = 0; i < kTile; ++i) {
    for (Index j = 0; j < kColumns; ++j) products[i * side + j] += simd::sum_of(sums[i][j]);
  }
}

void multiply(const double* packed, Index side, Index stride, Index count, double* products) {
  for (Index i = 0; i < side; i += kTile) {
    for (Index j = 0; j < i + kTile; j += kColumns) {
      multiply_tile(packed + i * stride, packed + j * stride, stride, count,
                    products + i * side + j, side);
    }
  }
}

}  // namespace
}  // namespace qmart::entropy

template <>
const qmart::entropy::MomentKernels&
qmart::kernels_for<qmart::entropy::MomentKernels, qmart::simd::kIsa>() {
  static constexpr entropy::MomentKernels kTable{entropy::exclude, entropy::weigh, entropy::sum,
                                                 entropy::pack, entropy::multiply};
  return kTable;
}
