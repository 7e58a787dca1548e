#include "lp/simplex.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdlib>
#include <numeric>

#include "base/dispatch.h"
#include "lp/tolerances.h"

namespace qmart::lp {
namespace {

Index knob(const char* n, Index d) {
  const char* v = std::getenv(n);
  return v ? std::atol(v) : d;
}
const Index kRefreshEvery = knob("K_REFRESH", 200);
const Index kDegenerateRun = knob("K_DEGEN", 40);
const Index kList = knob("K_LIST", 30);
const Index kReview = knob("K_REVIEW", 5);
// After this many returns to the given problem, shifts as small as the ratio test's may stay.
constexpr int kUnshifts = 3;

std::vector<double> scaled(const double* quotes, const double* scales, Index assets, double none) {
  std::vector<double> values(assets);
  for (Index i = 0; i < assets; ++i) values[i] = scales[i] > 0.0 ? quotes[i] * scales[i] : none;
  return values;
}

}  // namespace

Simplex::Simplex(const double* bid, const double* ask, const double* scales, Index assets)
    : assets_(assets),
      scales_(scales, scales + assets),
      vertex_(scaled(bid, scales, assets, -kInfinity), scaled(ask, scales, assets, kInfinity)),
      shortlist_(assets),
      duals_(padded(assets)),
      slot_costs_(padded(assets + 1)),
      slot_work_(slot_costs_),
      rates_(duals_),
      overlaps_(duals_) {
  restart();
}

void Simplex::add(const Matrix& payoffs, const double* costs) {
  const Index height = padded(assets_);
  const auto block = std::make_shared<Buffer>(payoffs.rows * height);
  storage_.push_back(block);
  for (Index j = 0; j < payoffs.rows; ++j) {
    double* entries = block->data() + j * height;
    double largest = 0.0;
    for (Index i = 0; i < assets_; ++i) {
      entries[i] = payoffs.row(j)[i] * scales_[i];
      largest = std::max(largest, std::abs(entries[i]));
    }
    const double scale = std::isnormal(largest) ? 1.0 / largest : 1.0;
    for (Index i = 0; i < assets_; ++i) entries[i] *= scale;
    if (cost_scale_ == 0.0 && std::isnormal(costs[j] * scale)) {
      cost_scale_ = std::ldexp(1.0, -std::ilogb(costs[j] * scale));
    }
    pool_.push_back({entries, costs[j] * scale * cost_scale_});
    column_scales_.push_back(scale);
  }
  restart();
}

void Simplex::set_costs(const double* costs) {
  double largest = 0.0;
  for (Index j = 0; j < columns(); ++j) {
    largest = std::max(largest, std::abs(costs[j] * column_scales_[j]));
  }
  cost_scale_ = std::isnormal(largest) ? std::ldexp(1.0, -std::ilogb(largest)) : 0.0;
  for (Index j = 0; j < columns(); ++j) pool_[j].cost = costs[j] * column_scales_[j] * cost_scale_;
  restart();
}

void Simplex::restart() {
  status_ = Status::running;
  budget_ = 10000 + 400 * std::min(assets_, columns()) + 20 * assets_;
  reviewed_at_ = -1;
  degenerate_run_ = 0;
  unshifts_ = 0;
}

void Simplex::solve(double seconds) {
  using Clock = std::chrono::steady_clock;
  const auto start = Clock::now();
  while (status_ == Status::running) {
    if (--budget_ < 0) {
      status_ = Status::stalled;
      return;
    }
    iterate();
    if (std::chrono::duration<double>(Clock::now() - start).count() > seconds) return;
  }
}

void Simplex::iterate() {
  if (pivots_ - refreshed_at_ >= kRefreshEvery + vertex_.basis().size()) refresh();
  if (degenerate_run_ >= kDegenerateRun) {
    vertex_.perturb();
    degenerate_run_ = 0;
    reviewed_at_ = -1;
  }
  if (reviewed_at_ < 0 || pivots_ - reviewed_at_ >= 20 + assets_ * kReview / 10) review();

  for (Entering entering = choose(); entering.variable; entering = choose()) {
    if (try_pivot(entering)) return;
    if (entering.variable.is_column()) {
      shortlist_.pass_over(entering.place);
    } else {
      rows_passed_over_.push_back(entering.variable.index);
    }
  }
  if (reviewed_at_ < pivots_) {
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
  refreshed_at_ = pivots_;
  reviewed_at_ = -1;
}

// Prices the whole working set, and shortlists the best of it.
void Simplex::review() {
  find_duals(true);
  reviewed_at_ = pivots_;
  const Basis& basis = vertex_.basis();
  std::vector<const double*> entries(columns());
  std::vector<double> ranks(columns());
  for (Index j = 0; j < columns(); ++j) entries[j] = pool_[j].entries;
  kernels<DenseKernels>().dots(entries.data(), columns(), duals_.data(), padded(assets_),
                               ranks.data());
  for (Index j = 0; j < columns(); ++j) ranks[j] = cost_weight() * pool_[j].cost - ranks[j];
  for (const Index j : basis.columns()) ranks[j] = -kInfinity;

  bool any = false;
  std::vector<Index> chosen;
  for (Index j = 0; j < columns(); ++j) {
    if (!(ranks[j] > -kInfinity)) continue;
    chosen.push_back(j);
    if (gains(pool_[j], ranks[j])) {
      any = true;
    } else {
      ranks[j] = std::min(ranks[j], 0.0);  // noise must not crowd out a small true gain
    }
  }
  const Index room = any ? 56 + assets_ * kList / 10 : 0;
  if (length(chosen) > room) {
    std::nth_element(chosen.begin(), chosen.begin() + room, chosen.end(), [&](Index a, Index b) {
      return ranks[a] > ranks[b] || (ranks[a] == ranks[b] && a < b);
    });
    chosen.resize(room);
    std::sort(chosen.begin(), chosen.end());
  }
  shortlist_.fill(pool_, chosen, basis);
  shortlist_.price(duals_.data(), cost_weight(), nullptr);
}

bool Simplex::gains(const Column& column, double gain) const {
  if (!(gain > tolerance::kDualNoise * largest_dual_)) return false;
  double terms = cost_weight() * std::abs(column.cost);
  if (gain > tolerance::kGain * (terms + largest_dual_ * static_cast<double>(assets_))) return true;
  for (Index i = 0; i < assets_; ++i) terms += std::abs(duals_[i] * column.entries[i]);
  return gain > tolerance::kGain * terms;
}

void Simplex::find_duals(bool refine) {
  Basis& basis = vertex_.basis();
  const Index size = basis.size();
  violation_ = vertex_.infeasibility(slot_costs_.data(), duals_.data());
  if (violation_ > 0.0) {
    for (double& dual : duals_) dual = -dual;
  } else {
    for (Index slot = 0; slot < size; ++slot) slot_costs_[slot] = pool_[basis.columns()[slot]].cost;
  }
  for (int round = 0; round < (refine ? 3 : 1); ++round) {
    std::fill_n(slot_work_.begin(), padded(size), 0.0);
    if (round > 0 || violation_ > 0.0) basis.multiply_transposed(duals_.data(), slot_work_.data());
    for (Index slot = 0; slot < size; ++slot) {
      slot_work_[slot] = slot_costs_[slot] - slot_work_[slot];
    }
    basis.solve_transposed(slot_work_.data(), duals_.data());
  }
  largest_dual_ = 0.0;
  for (const double dual : duals_) largest_dual_ = std::max(largest_dual_, std::abs(dual));
  rows_passed_over_.clear();
}

Simplex::Entering Simplex::choose() {
  const Basis& basis = vertex_.basis();
  Shortlist::Candidate best = shortlist_.best(tolerance::kDualNoise * largest_dual_);
  while (best.place >= 0 && !gains(pool_[best.column], best.gain)) {
    shortlist_.pass_over(best.place);
    best = shortlist_.best(tolerance::kDualNoise * largest_dual_);
  }
  Entering entering;
  if (best.place >= 0) entering = {{Variable::Kind::column, best.column}, best.place, best.gain};

  for (const Index row : basis.rows()) {
    const double gain = vertex_.freedom(row) * duals_[row];
    if (!(gain > tolerance::kRowGain * largest_dual_)) continue;
    if (std::count(rows_passed_over_.begin(), rows_passed_over_.end(), row) > 0) continue;
    const double* edge = basis.edge(row);
    double length = 0.0;
    kernels<DenseKernels>().dots(&edge, 1, edge, padded(basis.size()), &length);
    if (gain * gain > best.score * length) {
      best.score = gain * gain / length;
      entering = {{Variable::Kind::row, row}, -1, gain};
    }
  }
  return entering;
}

// False if the gain turns out to be rounding noise.
bool Simplex::try_pivot(const Entering& entering) {
  const Variable variable = entering.variable;
  const double* entries = variable.is_column() ? pool_[variable.index].entries : nullptr;
  const bool fresh = refreshed_at_ == pivots_;
  vertex_.trace(variable, entries, fresh, edge_);

  // The gain again, this time from the edge: the two agree unless both are noise.
  double gain = variable.is_column() ? cost_weight() * pool_[variable.index].cost : 0.0;
  double terms = std::abs(gain);
  for (Index slot = 0; slot < vertex_.basis().size(); ++slot) {
    gain += slot_costs_[slot] * edge_.weights[slot];
    terms += std::abs(slot_costs_[slot] * edge_.weights[slot]);
  }
  if (violation_ > 0.0) {
    for (Index i = 0; i < assets_; ++i) {
      if (!vertex_.basis().binds(i)) gain -= duals_[i] * edge_.prices[i];
    }
  }
  if (!(gain > 0.5 * entering.gain && gain > tolerance::kDualNoise * terms)) return false;

  const Stop stop = vertex_.stop(variable, edge_, gain);
  if (!fresh && stop.speed < tolerance::kWeakPivot * edge_.largest) {
    refresh();
  } else if (stop.variable) {
    pivot(entering, entries, stop);
  } else if (violation_ == 0.0 && gain > tolerance::kRounded * terms &&
             gain > tolerance::kZeroRate * edge_.largest * largest_dual_) {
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
    find_duals(false);
    shortlist_.price(duals_.data(), cost_weight(), nullptr);
    return;
  }

  basis.pivot_row(leaving, rates_.data());
  std::fill(overlaps_.begin(), overlaps_.end(), 0.0);
  basis.solve_transposed(edge_.weights.data(), overlaps_.data());
  const double rate = (leaving.is_row() ? edge_.prices : edge_.weights)[leaving.index];
  const Index left = leaving.is_column() ? basis.columns()[leaving.index] : -1;
  vertex_.move(entering.variable, entries, edge_, stop, rates_.data());
  if (leaving.is_row()) rates_[leaving.index] = -1.0;

  find_duals(false);
  const Shortlist::Pivot change{rates_.data(), overlaps_.data(), rate, edge_.length};
  shortlist_.price(duals_.data(), cost_weight(), &change);
  if (entering.variable.is_column()) shortlist_.remove(entering.place);
  if (left >= 0) shortlist_.insert(left, pool_[left], 0.0, edge_.length / (rate * rate));
}

void Simplex::record_ray(Variable entering) {
  std::vector<Index> columns = vertex_.basis().columns();
  if (entering.is_column()) columns.push_back(entering.index);
  ray_ = {};
  for (Index slot = 0; slot < length(columns); ++slot) {
    if (edge_.weights[slot] <= tolerance::kZeroRate * edge_.largest) continue;
    ray_.columns.push_back(columns[slot]);
    ray_.weights.push_back(edge_.weights[slot] * column_scales_[columns[slot]]);
  }
  status_ = Status::unbounded;
}

std::vector<double> Simplex::portfolio() const {
  const double unit = violation_ > 0.0 || cost_scale_ == 0.0 ? 1.0 : 1.0 / cost_scale_;
  std::vector<double> units(assets_);
  for (Index i = 0; i < assets_; ++i) {
    // A position on the wrong side of its quote is noise that was too small to pivot on.
    const bool wrong_side = vertex_.basis().binds(i) && vertex_.freedom(i) * duals_[i] > 0.0;
    if (wrong_side || std::abs(duals_[i]) <= tolerance::kDualNoise * largest_dual_) continue;
    units[i] = duals_[i] * scales_[i] * unit;
  }
  return units;
}

Atoms Simplex::measure() const {
  Atoms atoms;
  for (Index slot = 0; slot < vertex_.basis().size(); ++slot) {
    const Index column = vertex_.basis().columns()[slot];
    if (vertex_.weights()[slot] <= 0.0) continue;
    atoms.columns.push_back(column);
    atoms.weights.push_back(vertex_.weights()[slot] * column_scales_[column]);
  }
  return atoms;
}

}  // namespace qmart::lp
