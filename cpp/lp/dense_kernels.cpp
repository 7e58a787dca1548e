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

void price(const double* panel, const Index* rows, const double* factors, Index factor_stride,
           Index count, double* out) {
  constexpr Index kAcross = 4;  // 3 x 4 sums fit the registers of every instruction set
  for (Index j = 0; j < kPanel; j += kAcross * kLanes) {
    Vec sums[3][kAcross] = {};
    for (Index r = 0; r < count; ++r) {
      const double* entries = panel + rows[r] * kPanel + j;
      for (Index t = 0; t < 3; ++t) {
        const Vec factor = splat(factors[r * factor_stride + t]);
        for (Index a = 0; a < kAcross; ++a) sums[t][a] += factor * load(entries + a * kLanes);
      }
    }
    for (Index t = 0; t < 3; ++t) {
      for (Index a = 0; a < kAcross; ++a) store(out + t * kPanel + j + a * kLanes, sums[t][a]);
    }
  }
}

}  // namespace
}  // namespace qmart::lp

template <>
const qmart::lp::DenseKernels& qmart::kernels_for<qmart::lp::DenseKernels, qmart::simd::kIsa>() {
  static constexpr lp::DenseKernels kTable{lp::combine, lp::dots, lp::eliminate, lp::price};
  return kTable;
}
