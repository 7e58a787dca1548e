#include "lp/ratio_test.h"

#include <algorithm>

namespace qmart::lp {

void RatioTest::add_wall(Variable variable, double distance, double speed, bool at_high) {
  distance = std::max(distance, 0.0);
  walls_.push_back({variable, distance / speed, speed, at_high});
  limit_ = std::min(limit_, (distance + tolerance::kOvershoot) / speed);
}

Stop RatioTest::finish(double gain) {
  Stop stop{{}, kInfinity, 0.0, false};
  for (const Stop& wall : walls_) {
    if (wall.step <= limit_ && wall.speed > stop.speed) stop = wall;
  }

  gates_.erase(std::remove_if(gates_.begin(), gates_.end(),
                              [&](const Stop& gate) { return gate.step >= stop.step; }),
               gates_.end());
  std::stable_sort(gates_.begin(), gates_.end(),
                   [](const Stop& a, const Stop& b) { return a.step < b.step; });
  const double spent = gain * tolerance::kWeakPivot;
  for (const Stop& gate : gates_) {
    gain -= gate.speed;
    if (gain <= spent) return gate;
  }
  return stop.variable || gates_.empty() ? stop : gates_.back();
}

}  // namespace qmart::lp
