// What the assets of one option chain pay, without a matrix of them.
#pragma once

#include "base/buffer.h"

namespace qmart::options {

// Asset i pays max(slope[i] * price + level[i], floor[i]).
struct Terms {
  const double* slope;
  const double* level;
  const double* floor;
  Index count;
};

// A weighted sum of payoffs, and the same sum of their sizes.
struct Sums {
  double* values;
  double* sizes;
};

struct TermsKernels {
  // out[k * terms.count + i] is what asset i pays at prices[k].
  void (*columns)(const Terms& terms, const double* prices, Index count, double* out);

  // For each asset, over these prices.
  void (*by_asset)(const Terms& terms, const double* prices, const double* weights, Index count,
                   Sums out);

  // For each price, over the assets that have `units`.
  void (*by_price)(const Terms& terms, const double* units, const double* prices, Index count,
                   Sums out);
};

}  // namespace qmart::options
