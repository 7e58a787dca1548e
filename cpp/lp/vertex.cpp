#include "lp/vertex.h"

#include <algorithm>
#include <cmath>

#include "base/dispatch.h"
#include "lp/tolerances.h"

namespace qmart::lp {

void Edge::reverse() {
  for (double& rate : weights) rate = -rate;
  for (double& rate : prices) rate = -rate;
}

Vertex::Vertex(const std::vector<double>& low, const std::vector<double>& high)
    : assets_(length(low)),
      basis_(assets_),
      given_low_(low),
      given_high_(high),
      low_(padded(assets_)),
      high_(low_),
      steps_(low_),
      at_high_(assets_),
      weights_(padded(assets_ + 1)),
      prices_(padded(assets_)),
      shift_(prices_),
      forgiven_(prices_),
      residual_(prices_) {
  unshift();
}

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
  worst = std::max(worst, kernels<DenseKernels>().misses(ranges(), tolerance::kFeasible, by_row));
  return worst > tolerance::kFeasible ? worst : 0.0;
}

void Vertex::trace(Variable entering, const double* entries, bool refine, Edge& edge) {
  const Index size = basis_.size();
  const double way = entering.is_row() ? freedom(entering.index) : 0.0;
  edge.weights.assign(padded(size + 1), 0.0);
  edge.prices.assign(prices_.size(), 0.0);
  const int rounds = refine ? 2 : 1;
  for (int round = 0;; ++round) {
    if (round == rounds && size == assets_) break;  // every price is held
    if (entering.is_column()) {
      std::copy_n(entries, assets_, edge.prices.begin());
    } else {
      std::fill(edge.prices.begin(), edge.prices.end(), 0.0);
    }
    if (round > 0) basis_.multiply(edge.weights.data(), edge.prices.data());
    if (round == rounds) break;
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

Stop Vertex::stop(Variable entering, const Edge& edge, double gain, double zero_rate) {
  ratio_test_.start(zero_rate * edge.largest);
  for (Index slot = 0; slot < basis_.size(); ++slot) {
    ratio_test_.consider({Variable::Kind::column, slot}, weights_[slot], edge.weights[slot], 0.0,
                         kInfinity);
  }
  // Few of a long chain's quotes are near enough to matter.
  const double limit = kernels<DenseKernels>().reach(
      ranges(), edge.prices.data(), zero_rate * edge.largest, tolerance::kFeasible, steps_.data());
  for (Index i = 0; i < assets_; ++i) {
    if (steps_[i] > limit) continue;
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

void Vertex::advance(const double* entries, const Edge& edge, double step, double parked) {
  const auto combine = [](const double* vector, double factor, Index size, Buffer& out) {
    kernels<DenseKernels>().combine(&vector, &factor, 1, padded(size), out.data());
  };
  weights_[basis_.size()] = parked;
  combine(edge.weights.data(), step, basis_.size() + 1, weights_);
  combine(edge.prices.data(), step, assets_, prices_);
  combine(entries, parked, assets_, shift_);
}

void Vertex::park(const std::vector<const double*>& columns, const std::vector<double>& weights) {
  kernels<DenseKernels>().combine(columns.data(), weights.data(), length(columns), length(prices_),
                                  prices_.data());
  for (Index i = 0; i < assets_; ++i) {
    prices_[i] = std::min(std::max(prices_[i], low_[i]), high_[i]);
    shift_[i] = -prices_[i];
  }
}

void Vertex::unpark(const double* entries, const Edge& edge, double parked) {
  advance(entries, edge, -parked, parked);
}

void Vertex::move(Variable entering, const double* entries, Edge& edge, const Stop& stop,
                  const double* rates, double parked) {
  const Index size = basis_.size();
  const Variable leaving = stop.variable;
  advance(entries, edge, stop.step, parked);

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
  kernels<DenseKernels>().combine(&entries, &amount, 1, length(shift_), shift_.data());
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
  std::copy(given_low_.begin(), given_low_.end(), low_.begin());
  std::copy(given_high_.begin(), given_high_.end(), high_.begin());
  perturbed_ = false;
  return changed;
}

void Vertex::absorb() {
  for (Index slot = 0; slot < basis_.size(); ++slot) {
    if (weights_[slot] < 0.0) raise_weight(slot, -weights_[slot]);
  }
  for (Index i = 0; i < assets_; ++i) set_price(i, std::clamp(prices_[i], low_[i], high_[i]));
}

void Vertex::forgive() {
  absorb();
  forgiven_ = shift_;
}

}  // namespace qmart::lp
