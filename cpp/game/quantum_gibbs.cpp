#include "game/quantum_gibbs.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace qmart::game {
namespace {

constexpr double kGrowth = 6.0 / 5.0;

// Makes attempts of random, growing length until one raises a flag that starts with chance
// `weight / size`, and returns their queries. It gives up once they exceed `budget`.
Index amplify(double weight, Index size, Index budget, Random& random) {
  const double theta = std::asin(std::sqrt(std::min(weight / static_cast<double>(size), 1.0)));
  const double full_range = std::sqrt(static_cast<double>(size));
  Index queries = 0;
  for (double reach = 1.0;; reach = std::min(kGrowth * reach, full_range)) {
    // The whole and fractional parts are independent: one is the length, one the measurement.
    const double drawn = random.uniform() * std::ceil(reach);
    const auto iterations = static_cast<Index>(drawn);
    const double uniform = drawn - static_cast<double>(iterations);
    queries += 2 * iterations + 1;
    if (queries > budget) return queries;
    const double angle = static_cast<double>(2 * iterations + 1) * theta;
    if (uniform >= angle * angle) continue;  // sin(x) <= x spares most attempts their sine
    const double amplitude = std::sin(angle);
    if (uniform < amplitude * amplitude) return queries;
  }
}

template <class Container>
double any_of(const Container& values, Random& random) {
  return values[static_cast<Index>(random.uniform() * static_cast<double>(values.size()))];
}

}  // namespace

// Durr and Hoyer prove that this many iterations, of two queries each, miss at most half the time.
// Each further such stretch halves that again.
Index maximum_budget(Index size, double failure) {
  const auto items = static_cast<double>(size);
  const double iterations = 22.5 * std::sqrt(items) + 1.4 * std::log2(items) * std::log2(items);
  return static_cast<Index>(std::ceil(-std::log2(failure)) * std::ceil(2 * iterations));
}

double* QuantumGibbs::stage(Index size) {
  logits_.resize(size);
  return logits_.data();
}

double QuantumGibbs::find_maximum(Random& random) {
  double best = any_of(logits_, random);
  better_.assign(logits_.begin(), logits_.end());
  for (Index left = budget_ - 1;; best = any_of(better_, random)) {
    const auto no_better = [best](double logit) { return !(logit > best); };
    better_.erase(std::remove_if(better_.begin(), better_.end(), no_better), better_.end());
    // With nothing better every attempt fails, until the budget is spent.
    if (better_.empty()) return best;
    left -= amplify(static_cast<double>(better_.size()), length(logits_), left, random);
    if (left < 0) return best;
  }
}

Index QuantumGibbs::draw(Random& random) {
  const Index size = length(logits_);
  const double top = checked_top(find_maximum(random));
  for (double& logit : logits_) logit = std::min(logit, top);
  table_.build(logits_.data(), size, top, 1.0);
  if (std::isnan(table_.total())) checked_top(table_.total());
  queries_ += budget_ + amplify(table_.total(), size, std::numeric_limits<Index>::max(), random);
  return table_.draw(random.uniform());
}

}  // namespace qmart::game
