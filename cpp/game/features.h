// The rows that a game's matrix is made from, read in place.
#pragma once

#include <vector>

#include "base/buffer.h"
#include "game/block_gibbs.h"

namespace qmart::game {

// Feature j in scenario k is rows[j][k] * scales[k]. The arrays belong to someone else.
class Features {
 public:
  // Null `scales` are ones. Takes one pass, and throws std::domain_error unless all is finite.
  Features(std::vector<const double*> rows, const double* scales, Index scenarios, int threads);

  Index count() const { return length(rows_); }
  Index scenarios() const { return scenarios_; }

  // Each feature's range, padded with zeros to whole lines.
  const Buffer& low() const { return low_; }
  const Buffer& high() const { return high_; }

  // out[j] = feature j in `scenario`
  void read(Index scenario, double* out) const;

  // out = factors @ features
  void combine(const double* factors, double* out, int threads) const;

  // The same, and `law` of it, built from each part while that is in cache.
  void combine(const double* factors, double* out, BlockGibbs& law, int threads) const;

 private:
  std::vector<Term> terms_of(const double* factors) const;

  std::vector<const double*> rows_;
  const double* scales_;
  Index scenarios_;
  Buffer low_;
  Buffer high_;
};

}  // namespace qmart::game
