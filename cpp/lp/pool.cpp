#include "lp/pool.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>

#include "base/dispatch.h"
#include "lp/dense_kernels.h"
#include "lp/tolerances.h"

namespace qmart::lp {
namespace {

constexpr Index kWarmPerListed = 3;
constexpr Index kWarmReviews = 4;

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
  warm_reviews_left_ = 0;
}

void Pool::set_costs(const double* costs) {
  double largest = 0.0;
  for (Index j = 0; j < size(); ++j) largest = std::max(largest, std::abs(costs[j] * scales_[j]));
  cost_scale_ = reciprocal_power_of_two(largest);
  for (Index j = 0; j < size(); ++j) costs_[j] = costs[j] * scales_[j] * cost_scale_;
  warm_reviews_left_ = 0;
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

// Says whether any of `columns` really gains.
bool Pool::rank(const std::vector<Index>& columns, const Duals& duals, const Buffer& sketches,
                std::vector<Ranked>& out) const {
  const auto& kernel = kernels<DenseKernels>();
  const Index height = padded(assets_);
  std::vector<const double*> vectors{duals.values.data()};
  for (Index at = 0; at < length(sketches); at += height) vectors.push_back(sketches.data() + at);
  std::vector<double> products(vectors.size());

  // Few of a long chain's quotes bind, and then most of a column need not be read.
  std::vector<Index> rows;
  for (Index i = 0; i < assets_; ++i) {
    const auto counts = [i](const double* vector) { return vector[i] != 0.0; };
    if (std::any_of(vectors.begin(), vectors.end(), counts)) rows.push_back(i);
  }
  const bool sparse = length(rows) * length(vectors) * kLine < assets_;

  constexpr Index kAhead = 4;
  bool any = false;
  out.resize(columns.size());
  for (Index c = 0; c < length(columns); ++c) {
    const Index column = columns[c];
    const double* entries = entries_[column];
    if (sparse) {
      for (Index v = 0; v < length(vectors); ++v) {
        double sum = 0.0;
        for (const Index i : rows) sum += vectors[v][i] * entries[i];
        products[v] = sum;
      }
    } else {
      const double* coming = entries_[columns[std::min(c + kAhead, length(columns) - 1)]];
      for (Index i = 0; i < height; i += kLine) __builtin_prefetch(coming + i);
      kernel.dots(vectors.data(), length(vectors), entries, height, products.data());
    }
    const double gain = duals.cost_weight * costs_[column] - products[0];
    const double squared =
        std::inner_product(products.begin() + 1, products.end(), products.begin() + 1, 1.0);
    const double merit = gain * std::abs(gain) / squared;
    const bool real = is_real(column, gain, duals);
    // Noise must not crowd out a small true gain, nor NaN upset the order.
    out[c] = {column, gain, (real && merit > 0.0) || merit < 0.0 ? merit : 0.0};
    any |= real;
  }
  return any;
}

std::vector<Ranked> Pool::best(const Duals& duals, const Buffer& sketches,
                               const std::vector<Index>& basic, Index count) {
  enum class Role : char { other, listed, basic };
  std::vector<Role> roles(size(), Role::other);
  for (const Index column : listed_) roles[column] = Role::listed;
  for (const Index column : basic) roles[column] = Role::basic;
  const auto may_enter = [&](Index column) { return roles[column] != Role::basic; };

  std::vector<Index> columns;
  std::vector<Ranked> ranked;
  if (warm_reviews_left_-- > 0) {
    std::copy_if(warm_.begin(), warm_.end(), std::back_inserter(columns), may_enter);
  }
  const bool warm_will_do = rank(columns, duals, sketches, ranked);
  if (!warm_will_do) {
    columns.clear();
    for (Index column = 0; column < size(); ++column) {
      if (may_enter(column)) columns.push_back(column);
    }
    warm_reviews_left_ = 0;
    if (!rank(columns, duals, sketches, ranked)) return {};
  }

  // Over half of the list stays on it. A list of newcomers alone would undo the last one's work,
  // and takes about a third more pivots.
  const auto newcomers = std::partition(ranked.begin(), ranked.end(), [&](const Ranked& one) {
    return roles[one.column] == Role::listed;
  });
  const auto kept = select(ranked.begin(), newcomers, count * 3 / 5);
  const Index vacancies = count - (kept - ranked.begin());
  const auto with_basic = [&] {
    std::vector<Index> both = basic;
    for (const Ranked& one : ranked) both.push_back(one.column);
    return both;
  };
  if (!warm_will_do && length(ranked) > kWarmPerListed * count) {
    ranked.erase(select(kept, ranked.end(), vacancies + (kWarmPerListed - 1) * count),
                 ranked.end());
    warm_ = with_basic();
    warm_reviews_left_ = kWarmReviews;
  }
  ranked.erase(select(kept, ranked.end(), vacancies), ranked.end());
  listed_ = with_basic();
  return ranked;
}

}  // namespace qmart::lp
