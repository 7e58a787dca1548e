// One pass for the moments of the measure q = probabilities * exp(-portfolio @ payoffs).
#pragma once

#include <vector>

#include "base/buffer.h"

namespace qmart::entropy {

// Some consecutive scenarios of a market.
struct Block {
  const double* payoffs;
  Index assets;
  Index scenarios;
  Index stride;                 // from one asset's row to the next
  const double* probabilities;  // null where each is `uniform`
  double uniform;
};

struct Moments {
  double mass = 0.0;             // infinite if a weight overflows; the rest then means nothing
  std::vector<double> values;    // payoffs @ q
  std::vector<double> gross;     // |payoffs| @ q
  std::vector<double> products;  // (payoffs * q) @ payoffs.T, or empty if not asked for
};

// The result does not depend on `threads`.
Moments moments(const Block& block, const double* portfolio, bool with_products, int threads);

}  // namespace qmart::entropy
