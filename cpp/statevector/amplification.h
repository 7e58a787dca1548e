// Amplitude amplification, applied to every amplitude of a real state.
#pragma once

#include <vector>

#include "base/buffer.h"
#include "statevector/amplification_kernels.h"

namespace qmart::statevector {

class Amplification {
 public:
  // `start` is the unit vector A|0>, ordered so that its first `flagged` entries are the good ones.
  Amplification(Buffer start, Index flagged, int threads);

  // Returns to A|0>.
  void restart();

  // Negates the flagged amplitudes, then reflects about A|0>.
  void iterate();

  double success_probability() const { return good_.mass; }
  Index flagged() const { return flagged_; }
  const Buffer& amplitudes() const { return state_; }

 private:
  struct Block {
    Index first;
    Index count;
    Moments moments;
  };

  void combine(double along, double kept);

  Buffer start_;
  Buffer state_;
  Index flagged_;
  int threads_;
  std::vector<Block> blocks_;  // none straddles `flagged_`
  Moments good_{};
  Moments bad_{};
};

}  // namespace qmart::statevector
