// The simplex method's tolerances. Quotes and columns are scaled to about 1.
#pragma once

namespace qmart::lp::tolerance {

// A basic variable this far outside its bounds is still feasible.
constexpr double kFeasible = 1e-10;
// What the ratio test may overshoot by, to pivot on a larger entry.
constexpr double kOvershoot = 1e-11;
// Quotes that no measure meets, but one meets this nearly, are rounded prices and no arbitrage.
constexpr double kRounded = 1e-9;

// A column is worth entering if its gain exceeds this share of the terms that make up the gain...
constexpr double kGain = 1e-11;
// ...and this share of the largest dual, below which a dual is rounding noise.
constexpr double kDualNoise = 1e-14;
// The share of the largest dual at which a quote is worth leaving.
constexpr double kRowGain = 1e-13;

// Shares of an edge's largest entry: below the first a rate is zero, and below the second it is
// pivoted on only after a fresh factorisation.
constexpr double kZeroRate = 1e-11;
constexpr double kWeakPivot = 1e-7;
// A crossover leaves any smaller rate to the shift: it has no other column to choose.
constexpr double kCrossoverRate = 1e-6;
// A column that adds less than this to the span of the basis is dropped from it.
constexpr double kSingular = 1e-14;

// The size of the random shifts that break a run of degenerate pivots.
constexpr double kPerturbation = 1e-7;

}  // namespace qmart::lp::tolerance
