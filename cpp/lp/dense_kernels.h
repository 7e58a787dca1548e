// The simplex method's linear algebra. Every vector is padded with zeros to a whole line.
#pragma once

#include "base/buffer.h"

namespace qmart::lp {

// Columns that are priced together: one row of a panel is this many adjacent floats.
constexpr Index kPanel = 64;
// Random projections that estimate an edge's length. With the duals, they make groups of three.
constexpr Index kSketches = 8;

// The derivatives of half a sum of squares.
struct Hinges {
  double slope;
  double curvature;
};

struct Ranges {
  const double* values;
  const double* low;
  const double* high;
  Index size;
};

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

  // matrix[i * size + j] += factor * sum of vectors[v][i] * vectors[v][j], for from <= i <= j and a
  // few j below i. `from` is a whole number of lines.
  void (*outer)(const double* const* vectors, Index count, double factor, Index from, Index size,
                double* matrix);

  // Of max(values - step * rates, 0), by the step. These two need no padding.
  Hinges (*hinges)(const double* values, const double* rates, Index count, double step);

  double (*largest)(const double* vector, Index size);

  // ways = 1 where a value is over `slack` above its range, -1 where it is that far below, else 0.
  // Returns the furthest that any is outside.
  double (*misses)(const Ranges& ranges, double slack, double* ways);

  // steps = no more than how far each value can move at its rate before it enters or leaves its
  // range, or infinity if it is no faster than `zero_rate`. Returns no less than the first step at
  // which one that was within `slack` of its range is `slack` past it.
  double (*reach)(const Ranges& ranges, const double* rates, double zero_rate, double slack,
                  double* steps);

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
