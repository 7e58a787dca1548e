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
constexpr Index kColdProposalCost = 768;  // it exponentiates a block
// Rejections come ever faster, so waiting until they have cost a whole rebuild gains little.
constexpr Index kRebuildPerWaste = 2;

constexpr double kLogRounding = -37.0;

// The scenarios within the greatest whole depth of the top that leaves at most `room` of them.
std::vector<Index> heaviest(const Buffer& logits, const BlockGibbs& table, Index room) {
  const double top = table.law().top;
  const std::vector<Mass>& blocks = table.blocks();
  std::array<Index, kDepths> counts{};
  Index seen = 0;
  Index limit = kDepths;
  const auto tally = [&](double logit) {
    if (top - logit >= static_cast<double>(limit)) return;
    ++counts[static_cast<Index>(top - logit)];
    // Once the room is overfilled, deeper scenarios need not be counted.
    for (++seen; seen > room; seen -= counts[limit]) --limit;
  };
  const auto visit_block = [&](Index block, const auto& visit) {
    if (top - blocks[block].top >= static_cast<double>(limit)) return;
    const Index end = std::min(length(logits), (block + 1) * BlockGibbs::kBlock);
    for (Index k = block * BlockGibbs::kBlock; k < end; ++k) visit(k);
  };

  // Taking the highest blocks first lowers the limit early, and most blocks are then passed over.
  std::vector<Index> order(blocks.size());
  std::iota(order.begin(), order.end(), Index{0});
  std::partition(order.begin(), order.end(), [&](Index b) { return top - blocks[b].top < 1.0; });
  for (const Index block : order) visit_block(block, [&](Index k) { tally(logits[k]); });

  std::vector<Index> chosen;
  for (Index block = 0; block < length(blocks); ++block) {
    visit_block(block, [&](Index k) {
      if (top - logits[k] < static_cast<double>(limit)) chosen.push_back(k);
    });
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

void LazyGibbs::Tier::renew(const Logits& logits, Law built, Index proposal_cost) {
  law = built;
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
  hot_.features->combine(logits.factors, hot_table_.stage(size), 1);
  hot_table_.build();
  hot_.renew(logits, hot_table_.law(), kProposalCost + 2 * width_);
  work_ += size * (width_ + kExpCost);
}

void LazyGibbs::rebuild_all(const Logits& logits, int threads) {
  const Index size = features_.scenarios();
  const Index room = std::min(kHotScenarios, kHotEntries / width_);
  if (size <= room) {
    hot_scenarios_.resize(size);
    std::iota(hot_scenarios_.begin(), hot_scenarios_.end(), Index{0});
  } else {
    cold_logits_.resize(size);
    features_.combine(logits.factors, cold_logits_.data(), cold_table_, threads);
    hot_scenarios_ = heaviest(cold_logits_, cold_table_, room);
    for (const Index scenario : hot_scenarios_) cold_logits_[scenario] = -kInfinity;
    cold_table_.update(hot_scenarios_);
    cold_.features = &features_;
    cold_.renew(logits, cold_table_.law(), kColdProposalCost + kMissCost * features_.count());
  }
  copy_hot(threads);
  rebuild_hot(logits);
  ++passes_;
  work_ += size * (width_ + kExpCost);
}

LazyGibbs::Draw LazyGibbs::draw(const Logits& logits, Random& random, int threads) {
  const auto& kernel = kernels<GibbsKernels>();
  if (passes_ == 0) rebuild_all(logits, threads);
  for (;;) {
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
      ++proposals_;
      work_ += kProposalCost + width_;
      const double which = hot_end == total ? 0.0 : random.uniform() * total;
      if (which >= cold_end) return {kOutside, nullptr};
      const bool hot = which < hot_end;
      Tier& tier = hot ? hot_ : cold_;
      const double first = random.uniform();
      const Index slot = hot ? hot_table_.draw(first) : cold_table_.draw(first, random.uniform());
      if (!hot) features_.read(slot, cold_column_.data());
      const Draw drawn = hot ? Draw{hot_scenarios_[slot], &hot_by_scenario_[slot * width_]}
                             : Draw{slot, cold_column_.data()};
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

}  // namespace qmart::game
