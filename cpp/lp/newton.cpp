#include "lp/newton.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <limits>
#include <numeric>

#include "base/dispatch.h"
#include "lp/dense_kernels.h"

namespace qmart::lp {
namespace {

constexpr Index kStepsAStage = 30;
constexpr Index kStepsAReview = 4;
constexpr Index kNearPerAsset = 4;  // besides those that fall short
constexpr double kLongestStep = 8.0;
// A step past the first of these lets the damping fall, and one short of the second makes it rise.
constexpr double kGoodStep = 0.3;
constexpr double kPoorStep = 0.05;
constexpr double kLeastDamping = 1e-9;
constexpr double kRidge = 1e-3;      // of a typical squared entry
constexpr double kLeastCost = 1e-3;  // of the largest

}  // namespace

Newton::Newton(Simplex& simplex)
    : simplex_(simplex),
      pool_(simplex.pool()),
      assets_(simplex.assets()),
      hedge_(padded(assets_)),
      direction_(hedge_),
      hessian_(assets_),
      metric_(assets_),
      system_(assets_) {
  // An even sample says which portfolios pay alike. A ridge stands for what it has missed.
  std::vector<const double*> sample;
  for (Index j = 0; j < pool_.size(); j += ceil_div(pool_.size(), 4 * assets_)) {
    sample.push_back(pool_.entries(j));
  }
  metric_.add(sample, 1.0 / static_cast<double>(sample.size()));
  double entry = std::numeric_limits<double>::epsilon();  // a typical one, squared
  for (Index i = 0; i < assets_; ++i) entry += metric_.diagonal(i) / static_cast<double>(assets_);
  for (Index i = 0; i < assets_; ++i) {
    metric_.diagonal(i) += kRidge * entry;
    const auto [low, high] = simplex.vertex().quoted(i);  // a wide spread says little
    prices_.push_back(high - low < 1.0 ? (low + high) / 2 : 0.0);
  }

  // At this stiffness, a few typical shortfalls for each asset make a whole measure.
  double cost = 0.0;
  for (Index j = 0; j < pool_.size(); ++j) cost += std::abs(pool_.cost(j));
  cost = std::max(cost / static_cast<double>(pool_.size()), kLeastCost);
  stiffness_ = 1.0 / (static_cast<double>(assets_) * std::sqrt(entry) * cost);
}

// Brings the far columns up to date, and makes the nearest of all the near ones.
void Newton::review() {
  for (Index j = length(columns_); j < pool_.size(); ++j) columns_.push_back({j, 0.0, 0.0, false});
  const Index count = length(columns_);
  const Index near = length(excesses_);
  for (Index j = 0; j < near; ++j) columns_[j].excess = excesses_[j];
  entries_.clear();
  for (Index j = near; j < count; ++j) entries_.push_back(pool_.entries(columns_[j].index));
  rates_.resize(count);
  kernels<DenseKernels>().dots(entries_.data(), count - near, hedge_.data(), length(hedge_),
                               rates_.data());
  for (Index j = near; j < count; ++j) {
    const double excess = pool_.cost(columns_[j].index) - rates_[j - near];
    columns_[j].excess = std::isnan(excess) ? -kInfinity : excess;
  }

  const auto idle = std::partition(columns_.begin(), columns_.end(), [](const Column& column) {
    return column.excess > 0.0 || column.weight > 0.0 || column.in_hessian;
  });
  const auto far = idle + std::min<Index>(columns_.end() - idle, kNearPerAsset * assets_);
  std::nth_element(idle, far, columns_.end(),
                   [](const Column& a, const Column& b) { return a.excess > b.excess; });
  entries_.clear();
  excesses_.clear();
  for (auto column = columns_.begin(); column != far; ++column) {
    entries_.push_back(pool_.entries(column->index));
    excesses_.push_back(column->excess);
  }
  reviewed_at_ = steps_;
}

void Newton::stiffen(double factor, double tolerance) {
  for (Index i = 0; i < assets_; ++i) prices_[i] = price(i, hedge_[i]);
  for (Index j = 0; j < length(excesses_); ++j) {
    const double weight = stiffness_ * std::max(excesses_[j], 0.0);
    excesses_[j] += (weight / factor - columns_[j].weight) / stiffness_;
    columns_[j].weight = weight;
  }
  stiffness_ *= factor;
  tolerance_ = tolerance;
  steps_left_ = kStepsAStage;
  reviewed_at_ = -1;
}

void Newton::solve(double seconds) {
  using Clock = std::chrono::steady_clock;
  const auto start = Clock::now();
  while (is_running()) {
    step();
    if (std::chrono::duration<double>(Clock::now() - start).count() > seconds) return;
  }
}

// The multiplier of a spread, were the hedge to hold this position.
double Newton::price(Index row, double position) const {
  const auto [low, high] = simplex_.vertex().quoted(row);
  return std::min(std::max(prices_[row] + stiffness_ * metric_.diagonal(row) * position, low),
                  high);
}

bool Newton::is_inside(Index row, double price) const {
  const auto [low, high] = simplex_.vertex().quoted(row);
  return low < price && price < high;
}

void Newton::step() {
  const auto& kernel = kernels<DenseKernels>();
  if (reviewed_at_ < 0 || steps_ - reviewed_at_ >= kStepsAReview) review();
  follow_shortfalls();
  system_.assign(hessian_, damping_, metric_);

  // The objective is divided by the stiffness throughout.
  const Index count = length(excesses_);
  double squares = 0.0;
  for (Index j = 0; j < count; ++j) {
    rates_[j] = std::max(excesses_[j], 0.0);
    squares += rates_[j] * rates_[j];
  }
  Buffer descent(hedge_.size());
  for (Index i = 0; i < assets_; ++i) {
    const double now = price(i, hedge_[i]);
    descent[i] = -now / stiffness_;
    if (is_inside(i, now)) system_.diagonal(i) += metric_.diagonal(i);
  }
  kernel.combine(entries_.data(), rates_.data(), count, length(hedge_), descent.data());
  direction_ = descent;
  system_.factor();
  system_.solve(direction_.data());
  const double decrement =
      std::inner_product(descent.begin(), descent.end(), direction_.begin(), 0.0);

  kernel.dots(entries_.data(), count, direction_.data(), length(hedge_), rates_.data());
  const double step = std::isnormal(decrement) ? line_search(-decrement) : 0.0;
  if (step > 0.0) {
    for (Index i = 0; i < assets_; ++i) hedge_[i] += step * direction_[i];
    for (Index j = 0; j < count; ++j) excesses_[j] -= step * rates_[j];
  }
  damping_ = std::max(kLeastDamping, damping_ * (step > kGoodStep   ? 0.5
                                                 : step < kPoorStep ? 3.0
                                                                    : 1.0));
  ++steps_;
  // The decrement says how much is left to gain only where the quadratic model has held.
  const bool is_settled = decrement < tolerance_ * squares && step > 0.5 && step < 2.0;
  steps_left_ = is_settled || step == 0.0 ? 0 : steps_left_ - 1;
}

// Brings the Hessian in line with the columns that fall short now.
void Newton::follow_shortfalls() {
  std::vector<const double*> all;
  std::vector<const double*> joining;
  std::vector<const double*> leaving;
  for (Index j = 0; j < length(excesses_); ++j) {
    const bool is_short = excesses_[j] > 0.0;
    if (is_short) all.push_back(entries_[j]);
    if (is_short != columns_[j].in_hessian) (is_short ? joining : leaving).push_back(entries_[j]);
    columns_[j].in_hessian = is_short;
  }
  if (all.size() <= joining.size() + leaving.size()) {
    hessian_.clear();
    hessian_.add(all, 1.0);
  } else {
    hessian_.add(joining, 1.0);
    hessian_.add(leaving, -1.0);
  }
}

// About where the objective is least along the direction, on which it starts with this slope.
double Newton::line_search(double slope) const {
  double low = 0.0;
  double high = kInfinity;
  double step = 1.0;
  for (int round = 0; round < 30; ++round) {
    Hinges sums =
        kernels<DenseKernels>().hinges(excesses_.data(), rates_.data(), length(excesses_), step);
    for (Index i = 0; i < assets_; ++i) {
      const double now = price(i, hedge_[i] + step * direction_[i]);
      sums.slope += now * direction_[i] / stiffness_;
      if (is_inside(i, now)) {
        sums.curvature += metric_.diagonal(i) * direction_[i] * direction_[i];
      }
    }
    if (std::abs(sums.slope) < -0.01 * slope) return step;
    (sums.slope < 0.0 ? low : high) = step;
    if (low == kLongestStep) break;
    step = std::min(step - sums.slope / sums.curvature, kLongestStep);
    if (std::isnan(step) || step <= low || step >= high)
      step = std::min((low + high) / 2, kLongestStep);
  }
  return low;
}

std::vector<double> Newton::portfolio() const {
  std::vector<double> units(assets_);
  for (Index i = 0; i < assets_; ++i) units[i] = hedge_[i] * simplex_.scale(i) / pool_.cost_scale();
  return units;
}

void Newton::hand_over() const {
  std::vector<double> weights(pool_.size());
  for (Index j = 0; j < length(excesses_); ++j)
    weights[columns_[j].index] = stiffness_ * excesses_[j];
  simplex_.start_from(weights, hedge_);
}

}  // namespace qmart::lp
