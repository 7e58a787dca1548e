#include "game/gibbs.h"

#include <cmath>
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

double log_add(double a, double b) {
  const double top = std::max(a, b);
  return top == -kInfinity ? top : top + std::log1p(std::exp(std::min(a, b) - top));
}

double* GibbsTable::stage(Index size) {
  weights_.resize(size);
  return weights_.data();
}

void GibbsTable::build(const double* logits, Index size, int threads) {
  top_ = extent(logits, size, threads).high;
  if (!std::isfinite(top_)) throw std::domain_error("the largest logit is not a finite number");
  weights_.resize(size);
  cumulative_.resize(ceil_div(size, kGroup));
  const auto& kernel = kernels<GibbsKernels>();
  for_stretches(size, 2, threads, [&](Index start, Index count) {
    kernel.exponentiate(logits + start, count, top_, &weights_[start],
                        &cumulative_[start / kGroup]);
  });
  double sum = 0.0;
  for (double& group : cumulative_) group = sum += group;
}

Index GibbsTable::draw(double uniform) const {
  const double target = uniform * total();  // below the total, which is at least 1
  // Both searches are free of branches, since no predictor can guess a random quantile.
  Index group = 0;
  for (Index span = length(cumulative_); span > 1; span -= span / 2) {
    group += cumulative_[group + span / 2 - 1] <= target ? span / 2 : 0;
  }
  const double rest = target - (group > 0 ? cumulative_[group - 1] : 0.0);
  const Index end = std::min(length(weights_), (group + 1) * kGroup);
  Index found = group * kGroup;
  double sum = 0.0;
  for (Index k = found; k + 1 < end; ++k) {
    sum += weights_[k];
    found += static_cast<Index>(sum <= rest);
  }
  while (weights_[found] == 0.0) --found;  // rounding ran past the group's last weight
  return found;
}

Law GibbsTable::law() const { return {top_ + std::log(total()), top_}; }

}  // namespace qmart::game
