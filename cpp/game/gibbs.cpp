#include "game/gibbs.h"

#include <cmath>
#include <numeric>
#include <stdexcept>
#include <vector>

#include "base/dispatch.h"

namespace qmart::game {

Interval extent(const double* values, Index size, int threads) {
  const auto& kernel = kernels<GibbsKernels>();
  if (size <= kStretch) return kernel.extent(values, size);
  std::vector<Interval> parts(ceil_div(size, kStretch));
  for_stretches(size, 1, threads, [&](Index start, Index count) {
    parts[start / kStretch] = kernel.extent(values + start, count);
  });
  Interval all{kInfinity, -kInfinity};
  for (const Interval& part : parts) {
    all.low = std::min(all.low, part.low);
    if (std::isnan(part.high) || part.high > all.high) all.high = part.high;
  }
  return all;
}

double checked_top(double top) {
  if (!std::isfinite(top)) throw std::domain_error("the largest logit is not a finite number");
  return top;
}

double exponentiate(double* logits, Index size, int threads) {
  const double top = checked_top(extent(logits, size, threads).high);
  const auto kernel = kernels<GibbsKernels>().exponentiate;
  if (size <= kStretch) return kernel(logits, size, top, logits);
  std::vector<double> parts(ceil_div(size, kStretch));
  for_stretches(size, 2, threads, [&](Index start, Index count) {
    parts[start / kStretch] = kernel(logits + start, count, top, logits + start);
  });
  return std::accumulate(parts.begin(), parts.end(), 0.0);
}

double* GibbsTable::stage(Index size) {
  size_ = size;
  sums_.resize(padded(size));
  return sums_.data();
}

void GibbsTable::build() {
  build(sums_.data(), size_, checked_top(extent(sums_.data(), size_, 1).high), 1.0);
}

void GibbsTable::build(const double* logits, Index size, double top, double scale) {
  kernels<GibbsKernels>().accumulate(logits, size, top, scale, stage(size));
  top_ = scale * top;
  const double* totals = &sums_[length(sums_) - kLine];
  for (Index lane = 0; lane < kLine; ++lane) {
    ends_[lane + 1] = ends_[lane] + totals[lane];
    below_[lane] = totals[lane] * (1 - 0x1p-52);
  }
}

Law GibbsTable::law() const { return {top_ + std::log(total()), top_}; }

}  // namespace qmart::game
