// The discount factors and stock prices at which a chain of calls and puts allows no arbitrage.
//
// Given the discount D and the price G of a share at expiry, parity turns each put into a call. A
// measure on S >= 0 then exists just if a convex, falling curve of call prices starts at G, stays
// above max(G - D K, 0), and lies within the quotes: that is, if the greatest such curve under the
// asks clears the bids. Where it does not, a butterfly shows it, and the butterfly's price is
// linear in (D, G). So the pairs that work are a polygon, and each butterfly cuts off a side of it.
// A test takes time linear in the strikes, where a linear programme's pivot takes quadratic.
#pragma once

#include <vector>

#include "base/buffer.h"

namespace qmart::lp {

// The best quotes at each strike; infinite where there is none. Strikes rise from 0.
struct Ladder {
  const double *strikes, *call_bids, *call_asks, *put_bids, *put_asks;
  Index size;
};

struct ParityRegion {
  // The polygon's corners. There are none if it is empty, or is not closed off by the quotes.
  std::vector<double> discounts, stocks;
  // Call prices for the mean of the corners. They are strictly convex if the quotes leave room.
  std::vector<double> calls;
};

ParityRegion parity_region(const Ladder& ladder);

}  // namespace qmart::lp
