// A claim's expression, evaluated a few vectors at a time. The meaning of each operation is that
// of python/qmart/expression/_operations.py: truth is 1 or 0, and NaN spreads.
#pragma once

#include "base/buffer.h"

namespace qmart::stream {

enum class Operation {
  number,
  variable,
  less,
  less_equal,
  greater,
  greater_equal,
  equal,
  not_equal,
  add,
  subtract,
  multiply,
  divide,
  power,
  negative,
  both,
  either,
  opposite,
  where,
  max,
  min,
  abs,
  sign,
  floor,
  ceil,
  exp,
  log,
  sqrt,
};

struct FormulaKernels {
  // out[k] = operation(a[k], b[k], c[k]). Operands that it does not take are not read.
  void (*apply)(Operation operation, const double* a, const double* b, const double* c, Index count,
                double* out);
};

}  // namespace qmart::stream
