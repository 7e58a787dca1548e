#include "restrict/gains.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "base/threads.h"

namespace qmart::restricted {
namespace {

constexpr Index kBlock = 2048;  // its gains, or its weights, stay in the first cache

double dot(const double* left, const double* right, Index count) {
  std::array<double, kLine> sums{};
  Index k = 0;
  for (; k + kLine <= count; k += kLine) {
    for (Index lane = 0; lane < kLine; ++lane) sums[lane] += left[k + lane] * right[k + lane];
  }
  for (; k < count; ++k) sums[0] += left[k] * right[k];
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

template <class Work>
void for_blocks(const Matrix& payoffs, int threads, const Work& work) {
  const int used = threads_for(payoffs.rows * payoffs.columns, threads);
  parallel_for(ceil_div(payoffs.columns, kBlock), used, [&](Index block) {
    const Index first = block * kBlock;
    work(block, first, std::min(kBlock, payoffs.columns - first));
  });
}

}  // namespace

void find_gains(const Matrix& payoffs, const double* hedge, const double* claim, double factor,
                double* gains, int threads) {
  for_blocks(payoffs, threads, [=](Index /*block*/, Index first, Index count) {
    double* out = gains + first;
    for (Index k = 0; k < count; ++k) out[k] = factor * claim[first + k];
    for (Index asset = 0; asset < payoffs.rows; ++asset) {
      const double units = hedge[asset];
      if (units == 0) continue;
      const double* paid = payoffs.row(asset) + first;
      for (Index k = 0; k < count; ++k) out[k] -= units * paid[k];
    }
  });
}

std::vector<double> find_values(const Matrix& payoffs, const double* claim, const double* unit,
                                const double* measure, int threads) {
  const Index rows = payoffs.rows + 2;
  std::vector<double> parts(ceil_div(payoffs.columns, kBlock) * rows);
  for_blocks(payoffs, threads, [&](Index block, Index first, Index count) {
    for (Index i = 0; i < rows; ++i) {
      const double* row = i < payoffs.rows ? payoffs.row(i) : i == payoffs.rows ? claim : unit;
      parts[block * rows + i] = dot(row + first, measure + first, count);
    }
  });
  std::vector<double> values(rows);
  for (Index i = 0; i < length(parts); ++i) values[i % rows] += parts[i];
  return values;
}

}  // namespace qmart::restricted
