// The scenarios in which a hedge falls shortest, or nearly does, copied while a pass has them in
// the cache. Later hedges differ little, so most of their rounds can scan these in place of all.
//
// The copy is in single precision, and only ever ranks. Each shortfall is kept in double precision,
// and the copy supplies its change, so the error shrinks as the hedges converge.
#pragma once

#include <memory>
#include <vector>

#include "base/buffer.h"
#include "lp/scan.h"

namespace qmart::lp {

class Reserve {
 public:
  // One pass, which keeps about this `share` of the scenarios for each probe. `weights` are as for
  // `scan`. No result depends on the number of threads.
  static std::vector<Reserve> collect(const stream::Stream& stream,
                                      const std::vector<Probe>& probes, const double* weights,
                                      double share, int threads);

  Index assets() const { return length(hedge_); }

  // The `count` scenarios in which `hedge` falls relatively shortest, in increasing order; or none,
  // unless it clearly does in one.
  std::vector<Index> worst(const double* hedge, Index count, int threads) const;

 private:
  // What one task has kept. Payoffs are weighted, and like shortfalls divided by a scenario's size.
  struct Block {
    std::vector<Index> scenarios;
    std::vector<double> shortfalls;
    float* panels = nullptr;
  };

  Reserve(const double* hedge, const double* weights, Index assets, Index blocks, Index room);
  void keep(Index block, const stream::Reader& reader, Index first, Index count,
            const double* values, const double* sizes);

  std::vector<double> hedge_, weights_;
  double least_ = 0.0;  // the relative shortfall that a scenario must exceed to be kept
  Index room_;          // in each block
  std::unique_ptr<float[]> storage_;
  std::vector<Block> blocks_;
};

}  // namespace qmart::lp
