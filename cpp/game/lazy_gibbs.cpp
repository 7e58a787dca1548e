#include "game/lazy_gibbs.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "base/dispatch.h"

namespace qmart::game {
namespace {

constexpr Index kHotScenarios = 4096;
constexpr Index kHotEntries = 256 * kHotScenarios;
constexpr Index kDepths = 64;  // a scenario further than this below the top logit is never hot

// Costs, in the time that it takes to stream one double.
constexpr Index kExpCost = 6;
constexpr Index kProposalCost = 256;
constexpr Index kMissCost = 96;
constexpr Index kColdProposalCost = 768;  // the search of a large table misses the cache too
// Rejections come ever faster, so waiting until they have cost a whole rebuild gains little.
constexpr Index kRebuildPerWaste = 2;

constexpr double kLogRounding = -37.0;

// The scenarios within the greatest whole depth of the top that leaves at most `room` of them.
std::vector<Index> heaviest(const double* logits, Index size, Index room, int threads) {
  const double top = extent(logits, size, threads).high;
  if (!std::isfinite(top)) throw std::domain_error("the largest logit is not a finite number");
  using Counts = std::array<Index, kDepths>;
  std::vector<Counts> counts(ceil_div(size, kStretch), Counts{});
  for_stretches(size, 2, threads, [&](Index start, Index count) {
    Counts& part = counts[start / kStretch];
    Index seen = 0;
    Index limit = kDepths;
    for (Index k = start; k < start + count && limit > 0; ++k) {
      const double depth = top - logits[k];
      if (depth >= static_cast<double>(limit)) continue;
      ++part[static_cast<Index>(depth)];
      // Once this stretch alone overfills the room, deeper scenarios need not be counted.
      for (++seen; seen > room; seen -= part[limit]) --limit;
    }
  });
  Index depth = 0;
  Index total = 0;
  for (; depth < kDepths; ++depth) {
    for (const Counts& part : counts) total += part[depth];
    if (total > room) break;
  }
  std::vector<Index> chosen;
  for (Index part = 0; part < length(counts); ++part) {
    if (std::accumulate(counts[part].begin(), counts[part].begin() + depth, Index{0}) == 0)
      continue;
    for (Index k = part * kStretch; k < std::min(size, (part + 1) * kStretch); ++k) {
      if (top - logits[k] < static_cast<double>(depth)) chosen.push_back(k);
    }
  }
  return chosen;
}

}  // namespace

double LazyGibbs::Tier::growth(const Logits& logits) const {
  return time > 0.0 ? std::max(logits.time / time, 1.0) : 1.0;
}

double LazyGibbs::Tier::rise(const Logits& logits) const {
  const double grown = growth(logits);
  return (grown - 1.0) * law.top + kernels<GibbsKernels>().reach(logits.factors, factors.data(),
                                                                 grown, features->low().data(),
                                                                 features->high().data(),
                                                                 length(factors));
}

LazyGibbs::Bounds LazyGibbs::Tier::bounds(const Logits& logits) const {
  if (features == nullptr) return {{-kInfinity, -kInfinity}, {-kInfinity, -kInfinity}};
  const double grown = growth(logits);
  double least = 0.0;  // of rest @ features
  for (Index j = 0; j < features->count(); ++j) {
    const double rest = logits.factors[j] - grown * factors[j];
    least += std::min(rest * features->low()[j], rest * features->high()[j]);
  }
  const double top = grown * law.top + least;
  // The sum of n weights to the power g is at least n times their mean to that power.
  const double log_size = std::log(static_cast<double>(features->scenarios()));
  const double log_z = grown * law.log_z - (grown - 1.0) * log_size + least;
  const double up = rise(logits);
  return {{std::max(log_z, top), law.log_z + up}, {top, law.top + up}};
}

void LazyGibbs::Tier::build(const Logits& logits, Index proposal_cost, int threads) {
  table.build(threads);
  law = table.law();
  factors.assign(logits.factors, logits.factors + padded(features->count()));
  time = logits.time;
  const Index cost = features->scenarios() * (features->count() + kExpCost);
  patience = 1 + cost / (kRebuildPerWaste * proposal_cost);
}

LazyGibbs::LazyGibbs(const Features& features)
    : features_(features), width_(padded(features.count())), cold_column_(width_) {}

void LazyGibbs::copy_hot(int threads) {
  const Index size = length(hot_scenarios_);
  hot_.features = nullptr;
  if (size == 0) return;
  // An odd number of lines, which spreads the rows over the cache.
  const Index stride = ceil_div(size, 2 * kLine) * 2 * kLine + kLine;
  hot_by_scenario_.assign(size * width_, 0.0);
  hot_by_feature_.resize(features_.count() * stride);
  constexpr Index kAtOnce = 64;
  threads = threads_for(size * features_.count() * kMissCost, threads);
  parallel_for(ceil_div(size, kAtOnce), threads, [&](Index task) {
    for (Index h = task * kAtOnce; h < std::min(size, (task + 1) * kAtOnce); ++h) {
      double* column = &hot_by_scenario_[h * width_];
      features_.read(hot_scenarios_[h], column);
      for (Index j = 0; j < features_.count(); ++j) hot_by_feature_[j * stride + h] = column[j];
    }
  });
  std::vector<const double*> rows(features_.count());
  for (Index j = 0; j < length(rows); ++j) rows[j] = &hot_by_feature_[j * stride];
  hot_.features = &hot_features_.emplace(std::move(rows), nullptr, size, 1);
}

void LazyGibbs::rebuild_hot(const Logits& logits) {
  if (hot_.features == nullptr) return;
  const Index size = hot_.features->scenarios();
  hot_.features->combine(logits.factors, hot_.table.stage(size), 1);
  hot_.build(logits, kProposalCost + 2 * width_, 1);
  work_ += size * (width_ + kExpCost);
}

void LazyGibbs::rebuild_all(const Logits& logits, int threads) {
  const Index size = features_.scenarios();
  const Index room = std::min(kHotScenarios, kHotEntries / width_);
  if (size <= room) {
    hot_scenarios_.resize(size);
    std::iota(hot_scenarios_.begin(), hot_scenarios_.end(), Index{0});
  } else {
    double* staged = cold_.table.stage(size);
    features_.combine(logits.factors, staged, threads);
    hot_scenarios_ = heaviest(staged, size, room, threads);
    for (const Index scenario : hot_scenarios_) staged[scenario] = -kInfinity;
    cold_.features = &features_;
    cold_.build(logits, kColdProposalCost + kMissCost * features_.count(), threads);
  }
  copy_hot(threads);
  rebuild_hot(logits);
  ++passes_;
  work_ += size * (width_ + kExpCost);
}

LazyGibbs::Draw LazyGibbs::draw(const Logits& logits, Random& random, int threads) {
  const auto& kernel = kernels<GibbsKernels>();
  if (passes_ == 0) rebuild_all(logits, threads);
  Draw drawn{kOutside, nullptr, 0, false};
  for (;; drawn.rebuilt = true) {
    const double hot_rise = hot_.features == nullptr ? -kInfinity : hot_.rise(logits);
    const double cold_rise = cold_.features == nullptr ? -kInfinity : cold_.rise(logits);
    const double log_hot = hot_.law.log_z + hot_rise;
    const double log_cold = cold_.law.log_z + cold_rise;
    const double top = std::max({log_hot, log_cold, logits.log_outside});
    if (!std::isfinite(top) || std::isnan(log_hot) || std::isnan(log_cold)) {
      throw std::domain_error("the largest logit is not a finite number");
    }
    const auto share = [top](double log_weight) {
      if (log_weight == top) return 1.0;
      return log_weight - top < kLogRounding ? 0.0 : std::exp(log_weight - top);
    };
    const double hot_end = share(log_hot);
    const double cold_end = hot_end + share(log_cold);
    const double total = cold_end + share(logits.log_outside);

    for (;;) {
      ++drawn.proposals;
      ++proposals_;
      work_ += kProposalCost + width_;
      const double which = hot_end == total ? 0.0 : random.uniform() * total;
      if (which >= cold_end) return {kOutside, nullptr, drawn.proposals, drawn.rebuilt};
      const bool hot = which < hot_end;
      Tier& tier = hot ? hot_ : cold_;
      const Index slot = tier.table.draw(random.uniform());
      if (!hot) features_.read(slot, cold_column_.data());
      drawn.scenario = hot ? hot_scenarios_[slot] : slot;
      drawn.features = hot ? &hot_by_scenario_[slot * width_] : cold_column_.data();
      // Exactly 0 for a fresh table, however large the logits: so a draw always ends.
      const double log_chance = kernel.dot(logits.factors, drawn.features, width_) -
                                kernel.dot(tier.factors.data(), drawn.features, width_) -
                                (hot ? hot_rise : cold_rise);
      const double uniform = random.uniform();
      if (uniform < 1.0 + log_chance || uniform < std::exp(log_chance)) return drawn;
      if (--tier.patience > 0) continue;
      hot ? rebuild_hot(logits) : rebuild_all(logits, threads);
      break;
    }
  }
}

LazyGibbs::Bounds LazyGibbs::bounds(const Logits& logits) const {
  const Bounds hot = hot_.bounds(logits);
  const Bounds cold = cold_.bounds(logits);
  return {{log_add(hot.log_z.low, cold.log_z.low), log_add(hot.log_z.high, cold.log_z.high)},
          {std::max(hot.top.low, cold.top.low), std::max(hot.top.high, cold.top.high)}};
}

Law LazyGibbs::exact(const Logits& logits, int threads) {
  const auto law_of = [&](const Features& features) {
    features.combine(logits.factors, scratch_.stage(features.scenarios()), threads);
    scratch_.build(threads);
    work_ += features.scenarios() * (width_ + kExpCost);
    return scratch_.law();
  };
  if (hot_.features != nullptr) {
    const Law hot = law_of(*hot_.features);
    if (cold_.bounds(logits).log_z.high < hot.top + kLogRounding) return hot;
  }
  return law_of(features_);
}

}  // namespace qmart::game
