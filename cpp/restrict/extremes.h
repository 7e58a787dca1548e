// The extreme measure of a restriction that gains most, in time linear in the scenarios.
#pragma once

#include "base/buffer.h"

namespace qmart::restricted {

// The measures with down[k] q[k] <= q[k + 1] <= up[k] q[k]. No ratio exceeds 1e150.
struct Ratios {
  const double* down;
  const double* up;
  Index scenarios;
};

// worth[k] is the most that scenarios k onwards can add to (gains - level * unit) @ q, for each
// unit of q[k]. So some measure gains more than `level` per unit just when worth[0] > 0.
// It saturates instead of overflowing, which keeps its sign.
void look_ahead(const Ratios& ratios, const double* gains, const double* unit, double level,
                double* worth);

// Replaces `worth` by the measure that attains it, scaled so that no weight overflows.
void follow(const Ratios& ratios, double* worth);

// The measure with least <= q <= most that gains most. Returns that gain.
double best_corner(const double* least, const double* most, const double* gains, Index scenarios,
                   double* measure);

}  // namespace qmart::restricted
