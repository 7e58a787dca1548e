// The Gibbs law exp(logits) / Z, in the log domain. No result depends on the number of threads.
//
// A logit may be -inf. std::domain_error is thrown if one is NaN or +inf, or if none is finite.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>

#include "base/buffer.h"
#include "base/threads.h"
#include "game/gibbs_kernels.h"

namespace qmart::game {

constexpr Index kStretch = 16384;  // entries that a thread takes at a time

// Calls task(start, count) for each stretch of `size` entries, which take `width` doubles each.
template <class Task>
void for_stretches(Index size, Index width, int threads, const Task& task) {
  if (size <= kStretch) return task(Index{0}, size);
  parallel_for(ceil_div(size, kStretch), threads_for(size * width, threads), [&](Index part) {
    task(part * kStretch, std::min(kStretch, size - part * kStretch));
  });
}

// The least and largest value; `high` is NaN if any value is.
Interval extent(const double* values, Index size, int threads);

// Returns `top`, a largest logit, if a law can have it.
double checked_top(double top);

// Turns logits into exp(logit - largest) in place, and returns their sum.
double exponentiate(double* logits, Index size, int threads);

// The two numbers that say how a law is spread.
struct Law {
  double log_z;
  double top;  // the largest logit
};

// A law that fits the cache, stored as running sums. `BlockGibbs` is for larger ones.
class GibbsTable {
 public:
  // Room for `size` logits, which `build()` then turns into sums in place.
  double* stage(Index size);
  void build();

  // The law of `scale * logits`, whose largest entry before scaling is `top`.
  void build(const double* logits, Index size, double top, double scale);

  // The index that `uniform`, in [0, 1), stands for. It never has weight 0.
  Index draw(double uniform) const { return draw(std::array{uniform})[0]; }

  // Several at once, whose searches overlap. They are free of branches, since no predictor can
  // guess a random quantile.
  template <std::size_t Count>
  std::array<Index, Count> draw(std::array<double, Count> targets) const {
    std::array<Index, Count> found{};
    for (double& target : targets) target *= total();
    for (Index span = kLine / 2; span > 0; span /= 2) {
      for (std::size_t i = 0; i < Count; ++i)
        found[i] += span & mask(ends_[found[i] + span], targets[i]);
    }
    for (std::size_t i = 0; i < Count; ++i) {
      targets[i] = std::min(targets[i] - ends_[found[i]], below_[found[i]]);
    }
    for (Index span = length(sums_) / kLine; span > 1; span -= span / 2) {
      const Index half = span / 2 * kLine;
      const double* probed = sums_.data() + (half - kLine);
      for (std::size_t i = 0; i < Count; ++i) found[i] += half & mask(probed[found[i]], targets[i]);
    }
    return found;
  }

  // With the weights as multiples of the largest.
  double total() const { return ends_[kLine]; }
  Law law() const;

 private:
  // All ones if sum <= target. Neither is negative, so their bits compare as they do, and sooner.
  static Index mask(const double& sum, const double& target) {
    Index left = 0;
    Index right = 0;
    std::memcpy(&left, &sum, sizeof left);
    std::memcpy(&right, &target, sizeof right);
    return -static_cast<Index>(left <= right);
  }

  Buffer sums_;  // entry k adds the weights k, k - kLine, ..., so that each lane sums by itself
  std::array<double, kLine + 1> ends_{};  // the running sum of the lanes' totals
  std::array<double, kLine> below_{};     // just below each lane's total
  Index size_ = 0;
  double top_ = 0.0;
};

}  // namespace qmart::game
