#include "statevector/amplification.h"

#include <algorithm>
#include <utility>

#include "base/dispatch.h"
#include "base/threads.h"

namespace qmart::statevector {

Amplification::Amplification(Buffer start, Index flagged, int threads)
    : start_(std::move(start)),
      state_(start_.size()),
      flagged_(flagged),
      threads_(threads_for(length(start_), threads)) {
  constexpr Index kBlock = 16384;
  for (Index first = 0; first < length(start_); first += blocks_.back().count) {
    const Index end = first < flagged ? flagged : length(start_);
    blocks_.push_back({first, std::min(kBlock - first % kBlock, end - first), {}});
  }
  restart();
}

void Amplification::restart() { combine(1.0, 0.0); }

void Amplification::iterate() { combine(2.0 * (bad_.overlap - good_.overlap), 1.0); }

void Amplification::combine(double along, double kept) {
  const auto kernel = kernels<AmplificationKernels>().combine;
  parallel_for(length(blocks_), threads_, [&](Index b) {
    Block& block = blocks_[b];
    block.moments = kernel(&start_[block.first], &state_[block.first], block.count, along,
                           block.first < flagged_ ? kept : -kept);
  });
  good_ = bad_ = {};
  for (const Block& block : blocks_) {
    Moments& total = block.first < flagged_ ? good_ : bad_;
    total.overlap += block.moments.overlap;
    total.mass += block.moments.mass;
  }
}

}  // namespace qmart::statevector
