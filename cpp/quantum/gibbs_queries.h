// The queries that a quantum Gibbs sampler spends on the scenarios of a game, at the sampled level.
#pragma once

#include <cstdint>
#include <map>

#include "base/random.h"
#include "game/observer.h"

namespace qmart::quantum {

// Plays amplitude amplification until it succeeds, and returns the queries spent. This is the
// schedule of qmart.quantum.amplification, at the speed that millions of steps need.
Index amplify(double probability, Index size, Random& random);

class GibbsQueries : public game::Observer {
 public:
  // The chance that amplification starts from is that of the lazy sampler's table, which is a few
  // steps old. With `fresh` it is computed anew at each step, which may read every scenario.
  GibbsQueries(std::uint64_t seed, bool fresh);

  void observe(const game::Sample& sample) override;

  // States prepared, by their size. That alone fixes what maximum finding spends.
  const std::map<Index, Index>& states() const { return states_; }
  Index amplification_queries() const { return amplification_queries_; }

 private:
  Random random_;
  bool fresh_;
  std::map<Index, Index> states_;
  Index amplification_queries_ = 0;
};

}  // namespace qmart::quantum
