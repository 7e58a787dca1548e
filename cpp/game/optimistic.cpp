#include "game/optimistic.h"

#include <algorithm>
#include <chrono>
#include <cmath>

namespace qmart::game {
namespace {

constexpr double kBoldStep = 32.0;
constexpr double kBoldestStep = 0x1p20;  // keeps the logits finite once the gap is mere rounding
constexpr double kSafeStep = 0.5;
constexpr double kShrinkage = 0.25;
// A smaller weight is dropped, since its products would be subnormal, and slow.
constexpr double kNegligible = 1e-100;

}  // namespace

Optimistic::Side::Side(Index size, double sign)
    : sign(sign), prior(size), strategy(size), strategy_sum(size), payoff_sum(size) {}

void Optimistic::Side::restart(double gap) {
  // No strategy is ruled out, and the weight spread over them all adds little to the gap.
  const double floor = std::max(gap, kNegligible) * kShrinkage / static_cast<double>(best.size());
  for (Index k = 0; k < length(best); ++k) prior[k] = std::log(best[k] + floor);
  std::fill(strategy_sum.begin(), strategy_sum.end(), 0.0);
  std::fill(payoff_sum.begin(), payoff_sum.end(), 0.0);
}

void Optimistic::Side::choose(const Buffer& payoffs, double step_size, int threads) {
  const Index size = length(strategy);
  const double factor = sign * step_size;
  for (Index k = 0; k < size; ++k) strategy[k] = prior[k] + factor * (payoff_sum[k] + payoffs[k]);
  const double share = 1 / exponentiate(strategy.data(), size, threads);
  for (double& weight : strategy) weight = weight < kNegligible ? 0.0 : weight * share;
}

Optimistic::Earnings Optimistic::Side::record(const Buffer& payoffs, Index averaged, int threads) {
  const Index size = length(strategy);
  for (Index k = 0; k < size; ++k) {
    payoff_sum[k] += payoffs[k];
    strategy_sum[k] += strategy[k];
  }
  const auto most = [&](const Buffer& values) {
    const Interval range = extent(values.data(), size, threads);
    return sign > 0 ? range.high : -range.low;
  };
  return {most(payoffs), most(payoff_sum) / static_cast<double>(averaged)};
}

void Optimistic::Side::keep_best(Earnings opponent, Index averaged) {
  if (std::min(opponent.latest, opponent.mean) >= conceded) return;
  if (opponent.latest <= opponent.mean) {
    conceded = opponent.latest;
    best = strategy;
  } else {
    conceded = opponent.mean;
    const double share = 1 / static_cast<double>(averaged);
    best.resize(strategy.size());
    for (Index k = 0; k < length(best); ++k) best[k] = strategy_sum[k] * share;
  }
}

Optimistic::Optimistic(Matrix matrix)
    : replies_(matrix),
      row_(matrix.rows, 1.0),
      column_(matrix.columns, -1.0),
      promise_(std::log(static_cast<double>(matrix.rows * matrix.columns)) + 1),
      step_size_(kBoldStep) {}

void Optimistic::run(Index steps, double seconds, int threads) {
  using Clock = std::chrono::steady_clock;
  const auto start = Clock::now();
  for (Index taken = 0; taken < steps; ++taken) {
    step(threads);
    if (std::chrono::duration<double>(Clock::now() - start).count() >= seconds) return;
  }
}

void Optimistic::step(int threads) {
  // A start has nothing to guess from, and plays its prior.
  const double step_size = averaged_ == 0 ? 0.0 : step_size_;
  row_.choose(replies_.gains(), step_size, threads);
  column_.choose(replies_.losses(), step_size, threads);
  replies_.measure(row_.strategy.data(), column_.strategy.data(), threads);
  ++steps_;
  ++averaged_;

  const Earnings rows = row_.record(replies_.gains(), averaged_, threads);
  const Earnings columns = column_.record(replies_.losses(), averaged_, threads);
  row_.keep_best(columns, averaged_);
  column_.keep_best(rows, averaged_);

  const double regret = (rows.mean + columns.mean) * static_cast<double>(averaged_);
  const double gap = row_.conceded + column_.conceded;
  if (steps_ == 1) starting_gap_ = gap;
  if (gap < kShrinkage * starting_gap_) {
    restart(std::min(step_size_ * 2, kBoldestStep));
  } else if (step_size_ > kSafeStep && regret * step_size_ > promise_) {
    restart(step_size_ / 2);
  }
}

void Optimistic::restart(double step_size) {
  step_size_ = step_size;
  starting_gap_ = row_.conceded + column_.conceded;
  averaged_ = 0;
  row_.restart(starting_gap_);
  column_.restart(starting_gap_);
}

}  // namespace qmart::game
