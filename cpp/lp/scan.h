// Streaming passes over the payoffs. No result depends on the number of threads.
#pragma once

#include <vector>

#include "base/buffer.h"
#include "stream/stream.h"

namespace qmart::lp {

struct RowSummary {
  double low;
  double high;
  double mean;  // not finite if any entry is not
  Index lowest;
  Index highest;
};

// Of each row from `from` on.
std::vector<RowSummary> summarise(const stream::Stream& stream, Index from, int threads);

// Asks where `hedge` falls short of `factor` times the row `claim`.
struct Probe {
  const double* hedge;
  Index claim;
  double factor;
};

// A relative shortfall is one divided by its scenario's size, weights @ |payoffs|.
struct Findings {
  double absolute = -kInfinity;  // the largest shortfall; NaN if any is not finite
  double relative = -kInfinity;
  // The scenarios are cut into equal stretches, and this is each one's worst, relatively. They make
  // a more varied set than the worst overall, which on a grid are all neighbours.
  std::vector<Index> scenarios;
  std::vector<double> shortfalls;  // their relative ones
};

// One in `every` of the market's tiles, from the tile `first` on.
struct Stripe {
  Index every = 1;
  Index first = 0;
};

// A stretch is `width` of the stripe's scenarios. They are counted from the market's first, as are
// the findings.
std::vector<Findings> scan(const stream::Stream& stream, const std::vector<Probe>& probes,
                           const double* weights, Index width, int threads, Stripe stripe = {});

// out[j * assets + i] = payoffs[i, scenarios[j]]
void gather(const Matrix& payoffs, const Index* scenarios, Index count, double* out, int threads);

}  // namespace qmart::lp
