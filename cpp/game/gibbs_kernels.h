// The inner loops of Gibbs sampling.
#pragma once

#include "base/buffer.h"

namespace qmart::game {

// Weights are summed, and searched, in groups of this many.
constexpr Index kGroup = 16;

struct Interval {
  double low;
  double high;
};

// One row of a linear combination.
struct Term {
  const double* values;
  double factor;
};

struct GibbsKernels {
  // out[k] = scales[k] * sum(factor * values[k]) for k from `start`, with `out` already at `start`.
  // Null `scales` are ones.
  void (*combine)(const Term* terms, Index term_count, const double* scales, Index start,
                  Index count, double* out);

  // The least and largest value; `high` is NaN if any value is.
  Interval (*extent)(const double* values, Index count);

  // weights = exp(logits - top), which may be in place, and sums[g] = the total of group g. No
  // logit may exceed `top`. A weight below the least normal number is 0.
  void (*exponentiate)(const double* logits, Index count, double top, double* weights,
                       double* sums);

  // Both lengths are whole lines.
  double (*dot)(const double* left, const double* right, Index count);

  // The largest value of (now - growth * then) @ x over the box low <= x <= high, in whole lines.
  double (*reach)(const double* now, const double* then, double growth, const double* low,
                  const double* high, Index count);
};

}  // namespace qmart::game
