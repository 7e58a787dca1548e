// The pass that simulates the quantum simplex method's pricing oracle.
#pragma once

#include "base/buffer.h"

namespace qmart::quantum {

struct Probe {
  const double* hedge;
  const double* claim;
  double factor;
};

// Writes weights * (factor * claim - hedge @ payoffs) to `overlaps`. The product is in the
// precision of the payoffs, which are float or double.
template <class Real>
void find_overlaps(const Real* payoffs, Index assets, Index scenarios, const Probe& probe,
                   const double* weights, double* overlaps, int threads);

}  // namespace qmart::quantum
