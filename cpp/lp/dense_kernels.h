// The simplex method's linear algebra. Every vector is padded with zeros to a whole line.
#pragma once

#include "base/buffer.h"

namespace qmart::lp {

// Columns that are priced together: one row of a panel is this many adjacent floats.
constexpr Index kPanel = 64;
// Random projections that estimate an edge's length. With the duals, they make groups of three.
constexpr Index kSketches = 8;

struct DenseKernels {
  // out += sum of factors[v] * vectors[v]
  void (*combine)(const double* const* vectors, const double* factors, Index count, Index size,
                  double* out);

  // out[v] = vectors[v] . other
  void (*dots)(const double* const* vectors, Index count, const double* other, Index size,
               double* out);

  // vectors[v] -= factors[v] * other
  void (*eliminate)(double* const* vectors, const double* factors, Index count, const double* other,
                    Index size);

  // Scales a vector so that its largest entry is 1, and returns the factor.
  double (*normalise)(double* vector, Index size);

  // panel[i * kPanel + j] = columns[j][i]
  void (*transpose)(const double* const* columns, Index size, float* panel);

  // Below, sum(t) for a column j is the sum over r of factors[r][t] * panel[rows[r] * kPanel + j].
  // lengths += sum(0)^2 + ... + sum(count - 1)^2
  void (*measure)(const float* panel, const Index* rows, const float* factors, Index factor_stride,
                  Index count, double* lengths);

  // paid = unit * sum(0), and lengths = 1 + sum(1)^2 + ... + sum(kSketches)^2
  void (*estimate)(const float* panel, const Index* rows, const float* factors, Index count,
                   double unit, double* paid, double* lengths);

  // gains -= sum(0), and Goldfarb and Reid's update of the squared lengths of the edges:
  // lengths += sum(1)^2 * entering - 2 * sum(1) * sum(2)
  void (*update)(const float* panel, const Index* rows, const float* factors, Index count,
                 double entering, double* gains, double* lengths);

  // Where gains^2 / lengths is largest among the positive gains, or -1.
  Index (*steepest)(const double* gains, const double* lengths, Index size);
};

}  // namespace qmart::lp
