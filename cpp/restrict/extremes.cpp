#include "restrict/extremes.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace qmart::restricted {
namespace {

constexpr double kSaturated = 1e300;
// Weights are kept within this factor of 1, so that no ratio takes them out of range.
constexpr double kDrift = 0x1p+60;
// Weights this many powers of two below the largest are stored as 0, which avoids subnormals.
constexpr Index kNegligible = 900;

// Scenarios from `first` on, whose stored weights stand for 2^exponent times as much.
struct Stretch {
  Index first;
  Index exponent;
};

}  // namespace

void look_ahead(const Ratios& ratios, const double* gains, const double* unit, double level,
                double* worth) {
  Index k = ratios.scenarios - 1;
  double ahead = worth[k] = gains[k] - level * unit[k];
  // The sign changes seldom, so a loop for each sign keeps comparisons off the chain of sums.
  while (k > 0) {
    if (ahead > 0) {
      do {
        --k;
        worth[k] = ahead = (gains[k] - level * unit[k]) + ratios.up[k] * ahead;
      } while (k > 0 && ahead > 0 && ahead < kSaturated);
    } else {
      do {
        --k;
        worth[k] = ahead = (gains[k] - level * unit[k]) + ratios.down[k] * ahead;
      } while (k > 0 && ahead <= 0 && ahead > -kSaturated);
    }
    worth[k] = ahead = std::clamp(ahead, -kSaturated, kSaturated);
  }
}

void follow(const Ratios& ratios, double* worth) {
  std::vector<Stretch> stretches{{0, 0}};
  Index highest = 0;
  Index k = 1;
  double weight = worth[0] = 1.0;
  for (; k < ratios.scenarios; ++k) {
    weight *= worth[k] > 0 ? ratios.up[k - 1] : ratios.down[k - 1];
    if (weight > kDrift || weight < 1 / kDrift) {
      if (weight == 0) break;
      const int shift = std::ilogb(weight);
      weight = std::scalbn(weight, -shift);
      stretches.push_back({k, stretches.back().exponent + shift});
      highest = std::max(highest, stretches.back().exponent);
    }
    worth[k] = weight;
  }
  std::fill(worth + k, worth + ratios.scenarios, 0.0);
  stretches.push_back({k, 0});
  for (Index i = 0; i + 1 < length(stretches); ++i) {
    const Index below = highest - stretches[i].exponent;
    if (below == 0) continue;
    const double scale = below > kNegligible ? 0.0 : std::scalbn(1.0, -static_cast<int>(below));
    for (Index j = stretches[i].first; j < stretches[i + 1].first; ++j) worth[j] *= scale;
  }
}

double best_corner(const double* least, const double* most, const double* gains, Index scenarios,
                   double* measure) {
  double total = 0.0;
  for (Index k = 0; k < scenarios; ++k) {
    const double* side = gains[k] > 0 ? most : least;
    measure[k] = side[k];
    total += gains[k] * side[k];
  }
  return total;
}

}  // namespace qmart::restricted
