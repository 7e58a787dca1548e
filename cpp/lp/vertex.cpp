#include "lp/vertex.h"

#include <algorithm>
#include <cmath>

#include "lp/tolerances.h"

namespace qmart::lp {

Vertex::Vertex(const std::vector<double>& low, const std::vector<double>& high)
    : assets_(length(low)),
      basis_(assets_),
      given_low_(low),
      given_high_(high),
      low_(low),
      high_(high),
      at_high_(assets_),
      weights_(padded(assets_ + 1)),
      prices_(padded(assets_)),
      shift_(prices_),
      forgiven_(prices_),
      residual_(prices_) {}

void Vertex::quote(Index row, double low, double high) {
  given_low_[row] = low_[row] = low;
  given_high_[row] = high_[row] = high;
  // Shifts of a row that nothing held must not loosen its quote.
  prices_[row] += shift_[row];
  shift_[row] = forgiven_[row] = 0.0;
}

double Vertex::infeasibility(double* by_slot, double* by_row) const {
  double worst = 0.0;
  for (Index slot = 0; slot < basis_.size(); ++slot) {
    by_slot[slot] = weights_[slot] < -tolerance::kFeasible ? 1.0 : 0.0;
    worst = std::max(worst, -weights_[slot]);
  }
  for (Index i = 0; i < assets_; ++i) {
    const double below = low_[i] - prices_[i];
    const double above = prices_[i] - high_[i];
    by_row[i] = below > tolerance::kFeasible ? 1.0 : above > tolerance::kFeasible ? -1.0 : 0.0;
    worst = std::max(worst, std::max(below, above));
  }
  return worst > tolerance::kFeasible ? worst : 0.0;
}

void Vertex::trace(Variable entering, const double* entries, bool refine, Edge& edge) {
  const Index size = basis_.size();
  const double way = entering.is_row() ? freedom(entering.index) : 0.0;
  edge.weights.assign(padded(size + 1), 0.0);
  edge.prices.assign(prices_.size(), 0.0);
  for (int round = 0;; ++round) {
    if (entering.is_column()) {
      std::copy_n(entries, assets_, edge.prices.begin());
    } else {
      std::fill(edge.prices.begin(), edge.prices.end(), 0.0);
    }
    if (round > 0) basis_.multiply(edge.weights.data(), edge.prices.data());
    if (round == (refine ? 2 : 1)) break;
    for (const Index row : basis_.rows()) residual_[row] = -edge.prices[row];
    if (entering.is_row()) residual_[entering.index] += way;
    basis_.solve(residual_.data(), edge.weights.data());
  }
  for (const Index row : basis_.rows()) edge.prices[row] = 0.0;
  if (entering.is_row()) {
    edge.prices[entering.index] = way;
  } else {
    edge.weights[size] = 1.0;
  }
  edge.largest = edge.length = 0.0;
  for (const double rate : edge.weights) {
    edge.largest = std::max(edge.largest, std::abs(rate));
    edge.length += rate * rate;
  }
}

Stop Vertex::stop(Variable entering, const Edge& edge, double gain) {
  ratio_test_.start(tolerance::kZeroRate * edge.largest);
  for (Index slot = 0; slot < basis_.size(); ++slot) {
    ratio_test_.consider({Variable::Kind::column, slot}, weights_[slot], edge.weights[slot], 0.0,
                         kInfinity);
  }
  for (Index i = 0; i < assets_; ++i) {
    ratio_test_.consider({Variable::Kind::row, i}, prices_[i], edge.prices[i], low_[i], high_[i]);
  }
  const Stop stop = ratio_test_.finish(gain);
  if (entering.is_row()) {
    const double spread = high_[entering.index] - low_[entering.index];
    if (spread < kInfinity && spread <= stop.step) {
      return {entering, spread, 1.0, at_high_[entering.index] == 0};
    }
  }
  return stop;
}

void Vertex::move(Variable entering, const double* entries, Edge& edge, const Stop& stop,
                  const double* rates) {
  const Index size = basis_.size();
  const Variable leaving = stop.variable;
  weights_[size] = 0.0;
  for (Index slot = 0; slot <= size; ++slot) weights_[slot] += stop.step * edge.weights[slot];
  for (Index i = 0; i < assets_; ++i) prices_[i] += stop.step * edge.prices[i];

  double pivot = 0.0;
  const double way = entering.is_row() ? freedom(entering.index) : 1.0;
  if (leaving.is_row()) {
    at_high_[leaving.index] = stop.at_high ? 1 : 0;
    set_price(leaving.index, bound(leaving.index));
    if (entering.is_row() && entering.index == leaving.index) return;
    pivot = edge.prices[leaving.index];
  } else {
    raise_weight(leaving.index, -weights_[leaving.index]);
    weights_[leaving.index] = weights_[entering.is_column() ? size : size - 1];
    pivot = edge.weights[leaving.index];
  }
  if (way < 0.0) {
    for (double& rate : edge.weights) rate = -rate;
  }
  basis_.exchange(entering, entries, leaving, edge.weights.data(), rates, way * pivot);
}

void Vertex::raise_weight(Index slot, double amount) {
  const double* entries = basis_.entries(slot);
  weights_[slot] += amount;
  for (Index i = 0; i < assets_; ++i) shift_[i] += amount * entries[i];
}

void Vertex::set_price(Index row, double price) {
  shift_[row] += prices_[row] - price;
  prices_[row] = price;
}

void Vertex::refactor() {
  basis_.refactor();
  std::fill(weights_.begin(), weights_.end(), 0.0);
  for (int round = 0;; ++round) {
    for (Index i = 0; i < assets_; ++i) prices_[i] = -shift_[i];
    basis_.multiply(weights_.data(), prices_.data());
    if (round == 3) break;
    for (const Index row : basis_.rows()) residual_[row] = bound(row) - prices_[row];
    basis_.solve(residual_.data(), weights_.data());
  }
  for (const Index row : basis_.rows()) prices_[row] = bound(row);
}

void Vertex::perturb(std::minstd_rand& random) {
  const auto amount = [&random] {
    return tolerance::kPerturbation *
           (1.0 + static_cast<double>(random()) / static_cast<double>(std::minstd_rand::max()));
  };
  for (Index slot = 0; slot < basis_.size(); ++slot) raise_weight(slot, amount());
  for (Index i = 0; i < assets_; ++i) {
    // An exact price that is basic leaves at its first pivot and never returns, so it cannot cycle.
    if (basis_.binds(i) || low_[i] == high_[i]) continue;
    low_[i] -= amount();
    high_[i] += amount();
  }
  perturbed_ = true;
}

bool Vertex::unshift() {
  const bool changed = perturbed_ || shift_ != forgiven_;
  shift_ = forgiven_;
  low_ = given_low_;
  high_ = given_high_;
  perturbed_ = false;
  return changed;
}

void Vertex::forgive() {
  for (Index slot = 0; slot < basis_.size(); ++slot) {
    if (weights_[slot] < 0.0) raise_weight(slot, -weights_[slot]);
  }
  for (Index i = 0; i < assets_; ++i) set_price(i, std::clamp(prices_[i], low_[i], high_[i]));
  forgiven_ = shift_;
}

}  // namespace qmart::lp
