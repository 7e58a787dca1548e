// The simplex method's linear algebra. Every vector is padded with zeros to a whole line.
#pragma once

#include "base/buffer.h"

namespace qmart::lp {

// Columns that are priced together: one row of a panel is this many adjacent doubles.
constexpr Index kPanel = 32;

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

  // Three combinations of some rows of a panel:
  // out[t * kPanel + j] = sum of factors[r][t] * panel[rows[r] * kPanel + j]
  void (*price)(const double* panel, const Index* rows, const double* factors, Index factor_stride,
                Index count, double* out);
};

}  // namespace qmart::lp
