// The Gibbs law exp(logits) / Z, in the log domain. No result depends on the number of threads.
#pragma once

#include <algorithm>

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

// The two numbers that say how a law is spread.
struct Law {
  double log_z;
  double top;  // the largest logit
};

double log_add(double a, double b);

class GibbsTable {
 public:
  // Room for `size` logits, which `build()` then turns into weights in place.
  double* stage(Index size);

  // A logit may be -inf. Throws std::domain_error if one is NaN or +inf, or none is finite.
  void build(int threads) { build(weights_.data(), length(weights_), threads); }
  void build(const double* logits, Index size, int threads);

  // The index at quantile `uniform`, in [0, 1). It never has weight 0.
  Index draw(double uniform) const;

  Law law() const;
  double total() const { return cumulative_.back(); }
  const Buffer& weights() const { return weights_; }  // exp(logit - top)

 private:
  Buffer weights_;
  Buffer cumulative_;  // by group
  double top_ = 0.0;
};

}  // namespace qmart::game
