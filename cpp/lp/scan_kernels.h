// The inner loops of a pass over the payoffs.
#pragma once

#include "base/buffer.h"

namespace qmart::lp {

struct Extent {
  double low;
  double high;
  double sum;  // NaN or infinite if any value is
};

// A hedge against `factor * claim`, on a stretch of scenarios.
struct Shortfall {
  const double* hedge;
  const double* claim;
  double factor;
  double* values;  // out: factor * claim - hedge @ payoffs, padded to a whole line
};

struct Peak {
  double absolute;  // NaN if any value is not finite
  double relative;
  Index position;  // of `relative`; -1 unless it beats the record
};

struct ScanKernels {
  Extent (*extent)(const double* values, Index count);

  // Two shortfalls at once over `count` scenarios. Unless `sizes` is null it also gets
  // weights @ |payoffs|.
  void (*shortfalls)(const double* payoffs, Index assets, Index stride, Index count,
                     const Shortfall* pair, const double* weights, double* sizes);

  // The largest of `values`, and of `values / sizes`.
  Peak (*peak)(const double* values, const double* sizes, Index count, double record);
};

}  // namespace qmart::lp
