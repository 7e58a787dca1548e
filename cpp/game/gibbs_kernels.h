// The inner loops of Gibbs sampling.
#pragma once

#include "base/buffer.h"

namespace qmart::game {

struct Interval {
  double low;
  double high;
};

// Some logits' largest, and the sum of their weights as multiples of its weight.
struct Mass {
  double top;
  double total;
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

  // In the next three a weight is exp(scale * (logit - top)), or 0 below the least normal number.
  // No logit may exceed `top`, and an output may be the logits themselves.

  // Writes the weights at a scale of 1, and returns their sum.
  double (*exponentiate)(const double* logits, Index count, double top, double* weights);

  // sums[k] = weight k + sums[k - kLine], in whole lines.
  void (*accumulate)(const double* logits, Index count, double top, double scale, double* sums);

  // The total is NaN if any logit is NaN or +inf, and 0 if all are -inf.
  Mass (*weigh)(const double* logits, Index count, double scale);

  // Both lengths are whole lines.
  double (*dot)(const double* left, const double* right, Index count);

  // The largest value of (now - growth * then) @ x over the box low <= x <= high, in whole lines.
  double (*reach)(const double* now, const double* then, double growth, const double* low,
                  const double* high, Index count);
};

}  // namespace qmart::game
