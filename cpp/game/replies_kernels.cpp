#include "game/replies_kernels.h"

#include "base/simd.h"

namespace qmart::game {
namespace {

using simd::kLanes;
using simd::load;
using simd::Vec;

// Rows taken together share each load of the column strategy and each update of the losses.
template <int kRows>
void multiply_rows(const double* entries, Index stride, Index count, const double* row,
                   const double* column, double* gains, double* losses) {
  Vec sums[kRows] = {};
  Vec weights[kRows];
  for (int i = 0; i < kRows; ++i) weights[i] = simd::splat(row[i]);
  Index k = 0;
  for (; k + kLanes <= count; k += kLanes) {
    const Vec played = load(column + k);
    Vec loss = load(losses + k);
    for (int i = 0; i < kRows; ++i) {
      const Vec entry = load(entries + i * stride + k);
      sums[i] += entry * played;
      loss += entry * weights[i];
    }
    simd::store(losses + k, loss);
  }
  for (int i = 0; i < kRows; ++i) {
    double gain = simd::sum_of(sums[i]);
    for (Index rest = k; rest < count; ++rest) {
      gain += entries[i * stride + rest] * column[rest];
      losses[rest] += entries[i * stride + rest] * row[i];
    }
    gains[i] = gain;
  }
}

void multiply(const double* entries, Index rows, Index stride, Index count, const double* row,
              const double* column, double* gains, double* losses) {
  constexpr int kTogether = 4;
  for (Index k = 0; k < count; ++k) losses[k] = 0;
  Index i = 0;
  for (; i + kTogether <= rows; i += kTogether) {
    multiply_rows<kTogether>(entries + i * stride, stride, count, row + i, column, gains + i,
                             losses);
  }
  for (; i < rows; ++i) {
    multiply_rows<1>(entries + i * stride, stride, count, row + i, column, gains + i, losses);
  }
}

}  // namespace
}  // namespace qmart::game

template <>
const qmart::game::ReplyKernels&
qmart::kernels_for<qmart::game::ReplyKernels, qmart::simd::kIsa>() {
  static constexpr game::ReplyKernels kTable{game::multiply};
  return kTable;
}
