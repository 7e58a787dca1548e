// One draw from a Gibbs law by quantum subroutines, each measurement drawn from its closed form.
//
// This is qmart.quantum.gibbs_state at its sampled level, at the speed that millions of steps need:
// maximum finding, then amplitude amplification against the maximum found. If that is not the true
// one, larger logits are cut to it, as they would be on a device.
#pragma once

#include <vector>

#include "base/random.h"
#include "game/gibbs.h"

namespace qmart::game {

// The queries after which maximum finding has missed with probability at most `failure`.
Index maximum_budget(Index size, double failure);

class QuantumGibbs {
 public:
  // Maximum finding spends `budget` queries on each draw.
  explicit QuantumGibbs(Index budget) : budget_(budget) {}

  // Room for the logits of the next draw, which spoils them.
  double* stage(Index size);
  Index draw(Random& random);

  Index queries() const { return queries_; }

 private:
  double find_maximum(Random& random);

  Index budget_;
  Index queries_ = 0;
  Buffer logits_;
  std::vector<double> better_;
  GibbsTable table_;
};

}  // namespace qmart::game
