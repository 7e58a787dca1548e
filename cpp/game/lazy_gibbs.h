// Exact samples from a Gibbs law whose logits, factors @ features, change at every step.
//
// Proposals come from a stale table, and are accepted against a bound on the drift since it was
// built. In a game the factors grow nearly in proportion to time, so write them as
// growth * then + rest, where `then` made the table and growth = time / its time >= 1. With `top`
// the table's largest logit, each logit is then at most
//
//   its stale value + (growth - 1) * top + the largest value of rest @ features,
//
// and the last term is bounded by the features' ranges. Only the noise in the factors counts as
// drift, and not their trend.
//
// The heaviest scenarios are copied into a hot tier, which is cheap to rebuild. The others have so
// little weight that they can drift far before many proposals go to them. A tier is rebuilt once
// its rejections have cost a set share of a rebuild, by counts and never by the clock.
#pragma once

#include <optional>
#include <vector>

#include "base/random.h"
#include "game/features.h"
#include "game/gibbs.h"

namespace qmart::game {

class LazyGibbs {
 public:
  // The law to draw from.
  struct Logits {
    const double* factors;  // padded with zeros to whole lines
    double time;            // any positive clock; it affects speed alone
    double log_outside;     // the log of the weight of one more outcome, kOutside; may be -inf
  };

  static constexpr Index kOutside = -1;

  struct Draw {
    Index scenario;
    const double* features;  // that scenario's, padded; valid until the next draw
  };

  // `features` must outlive the sampler.
  explicit LazyGibbs(const Features& features);

  Draw draw(const Logits& logits, Random& random, int threads);

  Index proposals() const { return proposals_; }
  Index passes() const { return passes_; }  // rebuilds that read every scenario
  Index work() const { return work_; }      // about the doubles read so far

 private:
  struct Tier {
    const Features* features = nullptr;  // null while the tier is empty
    Law law{};
    Buffer factors;
    double time = 0.0;
    Index patience = 0;  // rejections left before a rebuild

    double growth(const Logits& logits) const;
    double rise(const Logits& logits) const;  // no logit has risen by more
    void renew(const Logits& logits, Law built, Index proposal_cost);
  };

  void rebuild_hot(const Logits& logits);
  void rebuild_all(const Logits& logits, int threads);
  void copy_hot(int threads);

  const Features& features_;
  Index width_;
  Tier hot_;
  Tier cold_;
  GibbsTable hot_table_;
  BlockGibbs cold_table_;
  Buffer cold_logits_;
  std::vector<Index> hot_scenarios_;
  Buffer hot_by_scenario_;
  Buffer hot_by_feature_;
  std::optional<Features> hot_features_;
  Buffer cold_column_;
  Index proposals_ = 0;
  Index passes_ = 0;
  Index work_ = 0;
};

}  // namespace qmart::game
