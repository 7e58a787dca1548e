// How far the simplex method can go along an edge, and which variable stops it.
#pragma once

#include <vector>

#include "base/buffer.h"
#include "lp/basis.h"
#include "lp/tolerances.h"

namespace qmart::lp {

struct Stop {
  Variable variable;  // none if nothing stops the edge
  double step;
  double speed;  // the variable's rate, without its sign
  bool at_high;
};

// Harris's two-pass test, which also steps over infeasible variables as they become feasible for
// as long as the total infeasibility keeps falling.
class RatioTest {
 public:
  void start(double zero_rate) {
    zero_rate_ = zero_rate;
    limit_ = kInfinity;
    walls_.clear();
    gates_.clear();
  }

  void consider(Variable variable, double value, double rate, double low, double high) {
    const bool rising = rate > 0.0;
    const double speed = rising ? rate : -rate;
    if (speed <= zero_rate_) return;
    const double to_far = rising ? high - value : value - low;
    if (to_far < -tolerance::kFeasible) return;  // already past, and moving further off
    const double to_near = rising ? low - value : value - high;
    if (to_near > tolerance::kFeasible && to_near <= limit_ * speed) {
      gates_.push_back({variable, to_near / speed, speed, !rising});
    }
    if (to_far < kInfinity && to_far <= limit_ * speed) add_wall(variable, to_far, speed, rising);
  }

  // `gain` is the rate at which the objective improves at the start of the edge.
  Stop finish(double gain);

 private:
  void add_wall(Variable variable, double distance, double speed, bool at_high);

  double zero_rate_ = 0.0;
  double limit_ = kInfinity;
  std::vector<Stop> walls_;  // where a variable would become infeasible
  std::vector<Stop> gates_;  // where one becomes feasible
};

}  // namespace qmart::lp
