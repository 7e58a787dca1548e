#include "lp/pool.h"

#include <algorithm>
#include <cmath>

#include "base/dispatch.h"
#include "lp/dense_kernels.h"
#include "lp/tolerances.h"

namespace qmart::lp {
namespace {

using Place = std::vector<Ranked>::iterator;

// Moves the `count` of most merit to the front, and returns their end.
Place select(Place first, Place last, Index count) {
  if (last - first <= count) return last;
  std::nth_element(first, first + count, last,
                   [](const Ranked& a, const Ranked& b) { return a.merit > b.merit; });
  return first + count;
}

double reciprocal_power_of_two(double value) {
  return std::isnormal(value) ? std::ldexp(1.0, -std::ilogb(value)) : 0.0;
}

}  // namespace

void Pool::add(const Matrix& payoffs, const double* scales, const double* costs) {
  const auto& kernel = kernels<DenseKernels>();
  const Index height = padded(assets_);
  const auto block = std::make_shared<Buffer>(payoffs.rows * height);
  storage_.push_back(block);
  rows_.assign(assets_, nullptr);
  double largest = 0.0;
  for (Index j = 0; j < payoffs.rows; ++j) {
    double* entries = block->data() + j * height;
    for (Index i = 0; i < assets_; ++i) entries[i] = payoffs.row(j)[i] * scales[i];
    entries_.push_back(entries);
    scales_.push_back(kernel.normalise(entries, height));
    largest = std::max(largest, std::abs(costs[j] * scales_.back()));
  }
  if (cost_scale_ == 0.0) cost_scale_ = reciprocal_power_of_two(largest);
  for (Index j = 0; j < payoffs.rows; ++j) {
    costs_.push_back(costs[j] * scales_[costs_.size()] * cost_scale_);
  }
}

void Pool::set_costs(const double* costs) {
  double largest = 0.0;
  for (Index j = 0; j < size(); ++j) largest = std::max(largest, std::abs(costs[j] * scales_[j]));
  cost_scale_ = reciprocal_power_of_two(largest);
  for (Index j = 0; j < size(); ++j) costs_[j] = costs[j] * scales_[j] * cost_scale_;
}

double Pool::gain(Index column, const Duals& duals) const {
  double paid = 0.0;
  kernels<DenseKernels>().dots(&entries_[column], 1, duals.values.data(), padded(assets_), &paid);
  return duals.cost_weight * costs_[column] - paid;
}

bool Pool::is_real(Index column, double gain, const Duals& duals) const {
  if (!(gain > tolerance::kDualNoise * duals.largest)) return false;
  double terms = duals.cost_weight * std::abs(costs_[column]);
  if (gain > tolerance::kGain * (terms + duals.largest * static_cast<double>(assets_))) return true;
  for (Index i = 0; i < assets_; ++i) terms += std::abs(duals.values[i] * entries_[column][i]);
  return gain > tolerance::kGain * terms;
}

// One asset's entry in every column.
const double* Pool::row(Index asset) {
  if (rows_[asset] == nullptr) {
    const auto entries = std::make_shared<Buffer>(padded(size()));
    for (Index j = 0; j < size(); ++j) (*entries)[j] = entries_[j][asset];
    rows_[asset] = entries;
  }
  return rows_[asset]->data();
}

void Pool::find_gains(std::vector<Ranked>& ranked, const Duals& duals) {
  // Few of a long chain's quotes bind, and then most of a column need not be read.
  std::vector<Index> rows;
  for (Index i = 0; i < assets_; ++i) {
    if (duals.values[i] != 0.0) rows.push_back(i);
  }
  const bool are_few = length(rows) * kLine < assets_;
  if (are_few && 2 * length(ranked) > size()) {
    Buffer paid(padded(size()));
    for (const Index i : rows) {
      const double* entries = row(i);
      kernels<DenseKernels>().combine(&entries, &duals.values[i], 1, length(paid), paid.data());
    }
    for (Ranked& one : ranked) one.gain = duals.cost_weight * costs_[one.column] - paid[one.column];
    return;
  }
  if (are_few) {
    for (Ranked& one : ranked) {
      double paid = 0.0;
      for (const Index i : rows) paid += duals.values[i] * entries_[one.column][i];
      one.gain = duals.cost_weight * costs_[one.column] - paid;
    }
    return;
  }
  std::vector<const double*> columns(ranked.size());
  std::vector<double> paid(ranked.size());
  for (Index c = 0; c < length(ranked); ++c) columns[c] = entries_[ranked[c].column];
  kernels<DenseKernels>().dots(columns.data(), length(columns), duals.values.data(),
                               padded(assets_), paid.data());
  for (Index c = 0; c < length(ranked); ++c) {
    ranked[c].gain = duals.cost_weight * costs_[ranked[c].column] - paid[c];
  }
}

std::vector<Ranked> Pool::best(const Duals& duals, const Buffer& sketches,
                               const std::vector<Index>& basic, Index count, int threads) {
  enum class Role : char { other, listed, basic };
  std::vector<Role> roles(size(), Role::other);
  for (const Index column : listed_) roles[column] = Role::listed;
  for (const Index column : basic) roles[column] = Role::basic;

  const auto* estimates =
      size() > count ? &screen_.estimate(entries_, duals.values, sketches, threads) : nullptr;
  const auto merit = [&](Index column, double gain) {
    return gain * std::abs(gain) / (estimates ? estimates->lengths[column] : 1.0);
  };

  // An estimate stands unless its sign is in doubt.
  std::vector<Ranked> ranked;
  std::vector<Ranked> doubtful;
  ranked.reserve(size());
  bool any = false;
  for (Index column = 0; column < size(); ++column) {
    if (roles[column] == Role::basic) continue;
    const double gain =
        estimates ? duals.cost_weight * costs_[column] - estimates->paid[column] : 0.0;
    const double worth = merit(column, gain);
    if (estimates && std::abs(gain) > estimates->error && !std::isnan(worth)) {
      ranked.push_back({column, gain, worth});
      any |= gain > 0.0;
    } else {
      doubtful.push_back({column, gain, 0.0});
    }
  }
  find_gains(doubtful, duals);
  for (const Ranked& one : doubtful) {
    const bool real = is_real(one.column, one.gain, duals);
    const double worth = merit(one.column, one.gain);
    // Noise must not crowd out a small true gain, nor NaN upset the order.
    ranked.push_back({one.column, real ? one.gain : std::min(one.gain, 0.0),
                      (real && worth > 0.0) || worth < 0.0 ? worth : 0.0});
    any |= real;
  }
  if (!any) return {};

  // Over half of the list stays on it. A list of newcomers alone would undo the last one's work,
  // and takes about a third more pivots.
  const auto newcomers = std::partition(ranked.begin(), ranked.end(), [&](const Ranked& one) {
    return roles[one.column] == Role::listed;
  });
  const auto kept = select(ranked.begin(), newcomers, count * 3 / 5);
  ranked.erase(select(kept, ranked.end(), count - (kept - ranked.begin())), ranked.end());
  if (estimates) find_gains(ranked, duals);
  listed_ = basic;
  for (const Ranked& one : ranked) listed_.push_back(one.column);
  return ranked;
}

}  // namespace qmart::lp
