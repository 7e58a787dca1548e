// The pass that simulates the quantum simplex method's pricing oracle.
#pragma once

#include <vector>

#include "base/buffer.h"

namespace qmart::quantum {

struct Probe {
  const double* hedge;
  const double* claim;
  double factor;
};

struct Overlaps {
  std::vector<Index> scenarios;  // increasing
  std::vector<double> values;
};

// The scenarios where weights * (factor * claim - hedge @ payoffs) is above `least`. The result
// does not depend on the number of threads.
Overlaps overlaps_above(const Matrix& payoffs, const Probe& probe, const double* weights,
                        double least, int threads);

}  // namespace qmart::quantum
