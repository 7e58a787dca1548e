#include "statevector/amplification_kernels.h"

#include "base/simd.h"

namespace qmart::statevector {
namespace {

using simd::kLanes;
using simd::Vec;

Moments combine(const double* start, double* state, Index count, double along, double kept) {
  // Independent sums, so that no multiply-add waits for the one before it.
  constexpr Index kChains = 4;
  Vec overlap[kChains]{};
  Vec mass[kChains]{};
  Index k = 0;
  for (; k + kChains * kLanes <= count; k += kChains * kLanes) {
    for (Index chain = 0; chain < kChains; ++chain) {
      const Index at = k + chain * kLanes;
      const Vec axis = simd::load(start + at);
      const Vec next = along * axis + kept * simd::load(state + at);
      simd::store(state + at, next);
      overlap[chain] += axis * next;
      mass[chain] += next * next;
    }
  }
  Moments sums{simd::sum_of((overlap[0] + overlap[1]) + (overlap[2] + overlap[3])),
               simd::sum_of((mass[0] + mass[1]) + (mass[2] + mass[3]))};
  for (; k < count; ++k) {
    state[k] = along * start[k] + kept * state[k];
    sums.overlap += start[k] * state[k];
    sums.mass += state[k] * state[k];
  }
  return sums;
}

}  // namespace
}  // namespace qmart::statevector

template <>
const qmart::statevector::AmplificationKernels&
qmart::kernels_for<qmart::statevector::AmplificationKernels, qmart::simd::kIsa>() {
  static constexpr statevector::AmplificationKernels kTable{statevector::combine};
  return kTable;
}
