// The inner loops of a pass for the moments of an exponentially tilted measure.
#pragma once

#include "base/buffer.h"

namespace qmart::entropy {

// Products of rows are taken in squares of this side.
constexpr Index kTile = 4;

struct WeightedSum {
  double net;
  double gross;  // of the absolute values
};

struct MomentKernels {
  // Sets the logits of scenarios without probability to minus infinity.
  void (*exclude)(const double* probabilities, Index count, double* logits);

  // weights *= factor * probabilities, where null probabilities are ones. Returns their sum.
  double (*weigh)(const double* probabilities, double factor, Index count, double* weights);

  // Also starts to fetch the `count` values that follow the row.
  WeightedSum (*sum)(const double* row, const double* weights, Index count);

  // packed[i] = sqrt(weights) * rows[i], filled with zeros to a whole line. Spoils the weights.
  void (*pack)(const double* rows, Index assets, Index stride, Index count, double* weights,
               double* packed, Index packed_stride);

  // Adds packed @ packed.T to the lower triangle of `products`, and to some entries above it.
  // `side` is a whole number of tiles, and `count` of lines.
  void (*multiply)(const double* packed, Index side, Index stride, Index count, double* products);
};

}  // namespace qmart::entropy
