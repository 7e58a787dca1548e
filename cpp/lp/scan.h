// Streaming passes over the payoffs. No result depends on the number of threads.
#pragma once

#include <vector>

#include "base/buffer.h"

namespace qmart::lp {

struct RowSummary {
  double low;
  double high;
  double mean;  // not finite if any entry is not
  Index lowest;
  Index highest;
};

std::vector<RowSummary> summarise(const Matrix& payoffs, int threads);

// Asks where `hedge` falls short of `factor * claim`.
struct Probe {
  const double* hedge;
  const double* claim;
  double factor;
};

// A relative shortfall is one divided by its scenario's size, weights @ |payoffs|.
struct Findings {
  double absolute = -kInfinity;  // the largest shortfall; NaN if any is not finite
  double relative = -kInfinity;
  // The scenarios are cut into equal stretches, and this is each one's worst, relatively. They make
  // a more varied set than the worst overall, which on a grid are all neighbours.
  std::vector<Index> scenarios;
};

std::vector<Findings> scan(const Matrix& payoffs, const std::vector<Probe>& probes,
                           const double* weights, Index stretches, int threads);

// out[j * assets + i] = payoffs[i, scenarios[j]]
void gather(const Matrix& payoffs, const Index* scenarios, Index count, double* out, int threads);

}  // namespace qmart::lp
