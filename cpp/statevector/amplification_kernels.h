// The inner loop of amplitude amplification.
#pragma once

#include "base/buffer.h"

namespace qmart::statevector {

struct Moments {
  double overlap;  // with the start state
  double mass;     // the sum of squares
};

struct AmplificationKernels {
  // state = along * start + kept * state. Returns the moments of the new state, so that an
  // iteration reads the amplitudes once.
  Moments (*combine)(const double* start, double* state, Index count, double along, double kept);
};

}  // namespace qmart::statevector
