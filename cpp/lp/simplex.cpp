#include "lp/simplex.h"

#include <algorithm>
#include <chrono>
#include <cmath>

#include "base/dispatch.h"
#include "lp/tolerances.h"

namespace qmart::lp {
namespace {

constexpr Index kRefreshEvery = 200;  // pivots between inversions, plus one for each basic column
constexpr Index kDegenerateRun = 40;  // pivots that go nowhere, before the vertex is perturbed
constexpr Index kTries = 4;           // at a column that gains, between reviews
constexpr Index kTrial = 25;          // pivots an asset: what a cold start takes
// After this many returns to the given problem, shifts as small as the ratio test's may stay.
constexpr int kUnshifts = 3;

std::vector<double> scaled(const double* quotes, const double* scales, Index assets, double none) {
  std::vector<double> values(assets);
  for (Index i = 0; i < assets; ++i) values[i] = scales[i] > 0.0 ? quotes[i] * scales[i] : none;
  return values;
}

}  // namespace

// NOLINTNEXTLINE(bugprone-random-generator-seed): one market gives one sequence of pivots
Simplex::Simplex(const double* bid, const double* ask, const double* scales, Index assets)
    : assets_(assets),
      scales_(scales, scales + assets),
      pool_(assets),
      vertex_(scaled(bid, scales, assets, -kInfinity), scaled(ask, scales, assets, kInfinity)),
      shortlist_(assets),
      duals_{Buffer(padded(assets))},
      slot_costs_(padded(assets + 1)),
      slot_work_(slot_costs_),
      rates_(padded(assets)),
      overlaps_(rates_) {
  restart();
}

void Simplex::add(const Matrix& payoffs, const double* costs) {
  pool_.add(payoffs, scales_.data(), costs);
  restart();
}

void Simplex::set_costs(const double* costs) {
  pool_.set_costs(costs);
  restart();
}

void Simplex::quote(Index asset, double bid, double ask) {
  vertex_.quote(asset, bid * scales_[asset], ask * scales_[asset]);
  restart();
}

bool Simplex::can_quote(Index asset) const {
  return asset >= 0 && asset < assets_ && scales_[asset] > 0.0 && !vertex_.is_quoted(asset);
}

void Simplex::start_from(const std::vector<double>& weights, const Buffer& duals) {
  parked_ = {};
  for (Index j = 0; j < columns(); ++j) {
    if (weights[j] > 0.0 && weights[j] < kInfinity) parked_.columns.push_back(j);
  }
  std::stable_sort(parked_.columns.begin(), parked_.columns.end(),
                   [&](Index a, Index b) { return weights[a] < weights[b]; });
  std::vector<const double*> entries;
  for (const Index j : parked_.columns) {
    parked_.weights.push_back(weights[j]);
    entries.push_back(pool_.entries(j));
  }
  start_cold();
  if (entries.empty()) return;
  vertex_.park(entries, parked_.weights);
  duals_ = {duals};
  on_trial_ = true;
  trial_ = kTrial * assets_;
}

void Simplex::start_cold() {
  vertex_.clear();
  on_trial_ = false;
  refreshed_at_ = pivots_;
  violation_ = 0.0;
  restart();
}

// Moves one parked weight the way that loses nothing, until it is 0 or its column is basic.
void Simplex::cross_over() {
  if (pivots_ - refreshed_at_ >= kRefreshEvery + 4 * binding()) refresh();
  const Variable variable{Variable::Kind::column, parked_.columns.back()};
  const double parked = parked_.weights.back();
  parked_.columns.pop_back();
  parked_.weights.pop_back();
  const double* entries = pool_.entries(variable.index);
  vertex_.absorb();
  vertex_.trace(variable, entries, false, edge_);

  double gain = pool_.cost(variable.index);
  double terms = std::abs(gain);
  for (Index slot = 0; slot < binding(); ++slot) {
    const double term = pool_.cost(vertex_.basis().columns()[slot]) * edge_.weights[slot];
    gain += term;
    terms += std::abs(term);
  }
  Stop stop{{}, kInfinity, 0.0, false};
  if (gain > tolerance::kGain * terms) {
    stop = vertex_.stop(variable, edge_, 0.0, tolerance::kCrossoverRate);
  }
  if (!stop.variable) {
    edge_.reverse();
    stop = vertex_.stop(variable, edge_, 0.0, tolerance::kCrossoverRate);
    edge_.reverse();
    if (stop.step >= parked) return vertex_.unpark(entries, edge_, parked);
    stop.step = -stop.step;
  }
  vertex_.basis().pivot_row(stop.variable, rates_.data());
  vertex_.move(variable, entries, edge_, stop, rates_.data(), parked);
  ++pivots_;
}

void Simplex::restart() {
  status_ = Status::running;
  budget_ = 10000 + 400 * std::min(assets_, columns()) + 20 * assets_;
  reviewed_at_ = -1;
  degenerate_run_ = 0;
  unshifts_ = 0;
}

void Simplex::solve(double seconds, const std::function<int()>& threads, Index most_binding) {
  using Clock = std::chrono::steady_clock;
  const auto start = Clock::now();
  while (status_ == Status::running && binding() < most_binding) {
    if (!parked_.columns.empty()) {
      cross_over();
      // The shifted problem is degenerate, and its optimal bases can be nearly singular.
      if (parked_.columns.empty() && vertex_.unshift()) refresh();
    } else if (on_trial_ && trial_ < 0) {
      start_cold();
    } else if (--budget_ < 0) {
      status_ = Status::stalled;
    } else {
      --trial_;
      iterate(threads());
      on_trial_ &= status_ == Status::running;
    }
    if (std::chrono::duration<double>(Clock::now() - start).count() > seconds) return;
  }
}

void Simplex::iterate(int threads) {
  if (pivots_ - refreshed_at_ >= kRefreshEvery + vertex_.basis().size()) refresh();
  if (degenerate_run_ >= kDegenerateRun) {
    vertex_.perturb(random_);
    degenerate_run_ = 0;
    reviewed_at_ = -1;
  }
  if (reviewed_at_ < 0 || pivots_ - reviewed_at_ >= 20 + assets_ / 2) review(threads);

  for (Entering entering = choose(); entering.variable; entering = choose()) {
    if (try_pivot(entering)) return;
    if (entering.variable.is_column()) {
      shortlist_.pass_over(entering.place);
    } else {
      rows_passed_over_.push_back(entering.variable.index);
    }
  }
  if (reviewed_at_ < pivots_) {
    // If all were listed this is likely the end, and one review can then serve for both checks.
    if (columns() <= shortlist_.room() && !vertex_.perturbed() && violation_ == 0.0 &&
        unshifts_ == 0) {
      unshifts_ += vertex_.unshift() ? 1 : 0;
      refresh();
    }
    reviewed_at_ = -1;
  } else {
    conclude();
  }
}

// Nothing in the working set gains. That settles it once the vertex is exact and unshifted.
void Simplex::conclude() {
  const bool must_unshift = vertex_.perturbed() || violation_ > 0.0 || unshifts_ < kUnshifts;
  if (must_unshift && vertex_.unshift()) {
    ++unshifts_;
    refresh();
  } else if (refreshed_at_ < pivots_) {
    refresh();
  } else if (violation_ == 0.0) {
    status_ = Status::optimal;
  } else if (violation_ <= tolerance::kRounded) {
    vertex_.forgive();
    reviewed_at_ = -1;
  } else {
    status_ = Status::infeasible;
  }
}

void Simplex::refresh() {
  vertex_.refactor();
  trial_ -= binding() / 8;  // about the pivots that it costs
  refreshed_at_ = pivots_;
  reviewed_at_ = -1;
}

// Draws up the shortlist afresh.
void Simplex::review(int threads) {
  find_duals(true);
  reviewed_at_ = pivots_;
  Basis& basis = vertex_.basis();
  const Index room = shortlist_.room();
  shortlist_.fill(pool_,
                  pool_.best(duals_, basis.sketches(pool_.size() > room ? kSketches : 0, random_),
                             basis.columns(), room, threads),
                  basis, duals_.values.data());
}

void Simplex::follow_duals(const Shortlist::Pivot* pivot) {
  const double cost_weight = duals_.cost_weight;
  find_duals(false);
  shortlist_.update(duals_.values.data(), pivot);
  if (duals_.cost_weight != cost_weight) reviewed_at_ = -1;
}

void Simplex::find_duals(bool refine) {
  Basis& basis = vertex_.basis();
  const Index size = basis.size();
  violation_ = vertex_.infeasibility(slot_costs_.data(), duals_.values.data());
  duals_.cost_weight = violation_ > 0.0 ? 0.0 : 1.0;
  if (violation_ == 0.0) {
    for (Index slot = 0; slot < size; ++slot) slot_costs_[slot] = pool_.cost(basis.columns()[slot]);
  }
  for (int round = 0; round < (refine ? 3 : 1); ++round) {
    std::fill_n(slot_work_.begin(), padded(size), 0.0);
    if (round > 0 || violation_ > 0.0)
      basis.multiply_transposed(duals_.values.data(), slot_work_.data());
    for (Index slot = 0; slot < size; ++slot) {
      slot_work_[slot] = slot_costs_[slot] - slot_work_[slot];
    }
    basis.solve_transposed(slot_work_.data(), duals_.values.data());
  }
  duals_.largest = kernels<DenseKernels>().largest(duals_.values.data(), length(duals_.values));
  rows_passed_over_.clear();
}

Simplex::Entering Simplex::choose() {
  const Basis& basis = vertex_.basis();
  Entering entering;
  double score = 0.0;
  // Where many columns tie, a review tells gains from noise much sooner than trying each would.
  Index tries = reviewed_at_ == pivots_ ? columns() : kTries;
  for (auto best = shortlist_.best(); best.place >= 0 && tries-- > 0; best = shortlist_.best()) {
    const double gain = pool_.gain(best.column, duals_);
    if (pool_.is_real(best.column, gain, duals_)) {
      entering = {{Variable::Kind::column, best.column}, best.place, gain};
      score = gain * gain / best.length;
      break;
    }
    shortlist_.pass_over(best.place);
  }

  for (const Index row : basis.rows()) {
    const double gain = vertex_.freedom(row) * duals_.values[row];
    if (!(gain > tolerance::kRowGain * duals_.largest)) continue;
    if (std::count(rows_passed_over_.begin(), rows_passed_over_.end(), row) > 0) continue;
    const double* edge = basis.edge(row);
    double length = 0.0;
    kernels<DenseKernels>().dots(&edge, 1, edge, padded(basis.size()), &length);
    if (gain * gain > score * length) {
      score = gain * gain / length;
      entering = {{Variable::Kind::row, row}, -1, gain};
    }
  }
  return entering;
}

// False if the gain turns out to be rounding noise.
bool Simplex::try_pivot(const Entering& entering) {
  const Variable variable = entering.variable;
  const double* entries = variable.is_column() ? pool_.entries(variable.index) : nullptr;
  const bool fresh = refreshed_at_ == pivots_;
  vertex_.trace(variable, entries, fresh, edge_);

  // The gain again, this time from the edge: the two agree unless both are noise.
  double gain = variable.is_column() ? duals_.cost_weight * pool_.cost(variable.index) : 0.0;
  double terms = std::abs(gain);
  for (Index slot = 0; slot < vertex_.basis().size(); ++slot) {
    gain += slot_costs_[slot] * edge_.weights[slot];
    terms += std::abs(slot_costs_[slot] * edge_.weights[slot]);
  }
  if (violation_ > 0.0) {
    const double* prices = edge_.prices.data();
    double missed = 0.0;
    kernels<DenseKernels>().dots(&prices, 1, duals_.values.data(), length(edge_.prices), &missed);
    // A binding row misses nothing, and only an entering one moves.
    if (variable.is_row()) missed -= duals_.values[variable.index] * prices[variable.index];
    gain -= missed;
  }
  const bool confirmed = gain > 0.5 * entering.gain && gain > tolerance::kDualNoise * terms;
  if (!confirmed) return false;

  const Stop stop = vertex_.stop(variable, edge_, gain, tolerance::kZeroRate);
  if (!fresh && stop.speed < tolerance::kWeakPivot * edge_.largest) {
    refresh();
  } else if (stop.variable) {
    pivot(entering, entries, stop);
  } else if (violation_ == 0.0 && gain > tolerance::kRounded * terms &&
             gain > tolerance::kZeroRate * edge_.largest * duals_.largest) {
    record_ray(variable);
  } else {
    return false;
  }
  return true;
}

void Simplex::pivot(const Entering& entering, const double* entries, const Stop& stop) {
  Basis& basis = vertex_.basis();
  const Variable leaving = stop.variable;
  ++pivots_;
  degenerate_run_ = stop.step * edge_.largest > tolerance::kFeasible ? 0 : degenerate_run_ + 1;
  if (leaving.is_row() && basis.binds(leaving.index)) {  // from bid to ask, or back
    vertex_.move(entering.variable, entries, edge_, stop, nullptr);
    follow_duals(nullptr);
    return;
  }

  basis.pivot_row(leaving, rates_.data());
  std::fill(overlaps_.begin(), overlaps_.end(), 0.0);
  basis.solve_transposed(edge_.weights.data(), overlaps_.data());
  const double rate = (leaving.is_row() ? edge_.prices : edge_.weights)[leaving.index];
  const Index left = leaving.is_column() ? basis.columns()[leaving.index] : -1;
  vertex_.move(entering.variable, entries, edge_, stop, rates_.data());
  if (leaving.is_row()) rates_[leaving.index] = -1.0;

  const Shortlist::Pivot change{rates_.data(), overlaps_.data(), rate, edge_.length};
  follow_duals(&change);
  if (entering.variable.is_column()) shortlist_.remove(entering.place);
  if (left >= 0) {
    shortlist_.insert(left, pool_.entries(left), pool_.gain(left, duals_),
                      edge_.length / (rate * rate));
  }
}

void Simplex::record_ray(Variable entering) {
  std::vector<Index> columns = vertex_.basis().columns();
  if (entering.is_column()) columns.push_back(entering.index);
  ray_ = {};
  for (Index slot = 0; slot < length(columns); ++slot) {
    if (edge_.weights[slot] <= tolerance::kZeroRate * edge_.largest) continue;
    ray_.columns.push_back(columns[slot]);
    ray_.weights.push_back(edge_.weights[slot] * pool_.scale(columns[slot]));
  }
  status_ = Status::unbounded;
}

std::vector<double> Simplex::portfolio() const {
  const double unit = violation_ > 0.0 ? 1.0 : 1.0 / pool_.cost_scale();
  std::vector<double> units(assets_);
  for (Index i = 0; i < assets_; ++i) {
    // A position on the wrong side of its quote is noise that was too small to pivot on.
    const bool wrong_side = vertex_.basis().binds(i) && vertex_.freedom(i) * duals_.values[i] > 0.0;
    if (wrong_side || std::abs(duals_.values[i]) <= tolerance::kDualNoise * duals_.largest)
      continue;
    units[i] = duals_.values[i] * scales_[i] * unit;
  }
  return units;
}

Atoms Simplex::measure() const {
  Atoms atoms;
  for (Index slot = 0; slot < vertex_.basis().size(); ++slot) {
    const Index column = vertex_.basis().columns()[slot];
    if (vertex_.weights()[slot] <= 0.0) continue;
    atoms.columns.push_back(column);
    atoms.weights.push_back(vertex_.weights()[slot] * pool_.scale(column));
  }
  return atoms;
}

}  // namespace qmart::lp
