// Columns in single precision, for the parts of the simplex method that only rank them.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/buffer.h"
#include "base/dispatch.h"
#include "lp/dense_kernels.h"

namespace qmart::lp {

using Singles = std::vector<float, LineAllocator<float>>;

// Products of two such numbers neither overflow nor turn subnormal, which is very slow.
inline float single(double value) {
  constexpr double kRange = 1e18;
  return static_cast<float>(std::abs(value) < 1.0 / kRange ? 0.0
                                                           : std::clamp(value, -kRange, kRange));
}

// The last column also fills the spare places of the last panel.
inline void fill_panels(const double* const* columns, Index count, Index assets, float* panels) {
  for (Index first = 0; first < count; first += kPanel) {
    const double* entries[kPanel];
    for (Index j = 0; j < kPanel; ++j) entries[j] = columns[std::min(first + j, count - 1)];
    kernels<DenseKernels>().transpose(entries, assets, panels + first * assets);
  }
}

}  // namespace qmart::lp
