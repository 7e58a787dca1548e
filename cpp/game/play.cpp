#include "game/play.h"

#include <algorithm>
#include <chrono>

#include "base/dispatch.h"

namespace qmart::game {

Play::Play(const GameMatrix& matrix, double row_step, double column_step, std::uint64_t seed,
           Observer* observer)
    : matrix_(matrix),
      row_step_(row_step),
      column_step_(column_step),
      observer_(observer),
      random_(seed),
      row_counts_(matrix.rows()),
      column_counts_(matrix.columns()),
      row_sums_(matrix.rows()),
      common_(padded(matrix.features->count())),
      factor_sums_(common_.size()),
      extra_sums_(matrix.extra_columns()),
      factors_(common_.size()),
      sampler_(*matrix.features) {
  std::copy(matrix.common.begin(), matrix.common.end(), common_.begin());
}

void Play::run(Index steps, double seconds, int threads) {
  using Clock = std::chrono::steady_clock;
  constexpr Index kWorkBetweenLooks = 250'000;  // at the clock, which costs as much as a step
  const Clock::time_point start = Clock::now();
  const auto work = [&] { return sampler_.work() + steps_ * matrix_.rows(); };
  Index next_look = work() + kWorkBetweenLooks;
  for (Index done = 0; done < steps; ++done) {
    const Index row = draw_row();
    const LazyGibbs::Draw column = draw_column(threads);
    count_row(row);
    count_column(column);
    ++steps_;
    if (work() < next_look) continue;
    if (std::chrono::duration<double>(Clock::now() - start).count() >= seconds) return;
    next_look = work() + kWorkBetweenLooks;
  }
}

Index Play::draw_row() {
  const Index rows = matrix_.rows();
  double* logits = row_table_.stage(rows);
  const double step = row_step_;
  for (Index i = 0; i < rows; ++i) logits[i] = step * row_sums_[i];
  row_table_.build(1);
  const Index row = row_table_.draw(random_.uniform());
  if (observer_ != nullptr) {
    const double shift = step * common_sum_;
    const Law law{row_table_.law().log_z + shift, row_table_.law().top + shift};
    observer_->observe({Player::row, rows, steps_, row, step * row_sums_[row] + shift,
                        Interval{law.log_z, law.log_z}, Interval{law.top, law.top}, 1, false,
                        [&law] { return law; }});
  }
  return row;
}

LazyGibbs::Draw Play::draw_column(int threads) {
  const auto time = static_cast<double>(steps_);
  const double step = column_step_;
  for (Index j = 0; j < length(factors_); ++j) {
    factors_[j] = -step * (time * common_[j] + factor_sums_[j]);
  }
  LazyGibbs::Logits logits{factors_.data(), time, -kInfinity};
  if (!extra_sums_.empty()) {
    // The sampler's logits leave out the offsets, so these must too.
    double* staged = extra_table_.stage(length(extra_sums_));
    for (Index e = 0; e < length(extra_sums_); ++e) {
      staged[e] = -step * (extra_sums_[e] - offset_sum_);
    }
    extra_table_.build(1);
    logits.log_outside = extra_table_.law().log_z;
  }
  LazyGibbs::Draw drawn = sampler_.draw(logits, random_, threads);
  if (drawn.scenario == LazyGibbs::kOutside) {
    drawn.scenario = matrix_.features->scenarios() + extra_table_.draw(random_.uniform());
  }
  if (observer_ != nullptr) report_column(logits, drawn, threads);
  return drawn;
}

void Play::report_column(const LazyGibbs::Logits& logits, const LazyGibbs::Draw& drawn,
                         int threads) {
  const double shift = -column_step_ * offset_sum_;
  const Law extra = extra_sums_.empty() ? Law{-kInfinity, -kInfinity} : extra_table_.law();
  const auto whole = [&](const Law& scenarios) {
    return Law{log_add(scenarios.log_z, extra.log_z) + shift,
               std::max(scenarios.top, extra.top) + shift};
  };
  const double logit =
      drawn.features == nullptr
          ? -column_step_ * extra_sums_[drawn.scenario - matrix_.features->scenarios()]
          : kernels<GibbsKernels>().dot(logits.factors, drawn.features, length(factors_)) + shift;
  const LazyGibbs::Bounds known = sampler_.bounds(logits);
  const Law low = whole({known.log_z.low, known.top.low});
  const Law high = whole({known.log_z.high, known.top.high});
  const auto exact = [&] { return whole(sampler_.exact(logits, threads)); };
  observer_->observe({Player::column, matrix_.columns(), steps_, drawn.scenario, logit,
                      Interval{std::max(low.log_z, logit), high.log_z},
                      Interval{std::max(low.top, logit), high.top}, drawn.proposals, drawn.rebuilt,
                      std::cref(exact)});
}

void Play::count_row(Index row) {
  ++row_counts_[row];
  for (Index term = matrix_.starts[row]; term < matrix_.starts[row + 1]; ++term) {
    factor_sums_[matrix_.indices[term]] += matrix_.factors[term];
  }
  offset_sum_ += matrix_.offsets[row];
  const Index extras = length(extra_sums_);
  for (Index e = 0; e < extras; ++e) extra_sums_[e] += matrix_.extra[row * extras + e];
}

void Play::count_column(const LazyGibbs::Draw& drawn) {
  ++column_counts_[drawn.scenario];
  const Index rows = matrix_.rows();
  if (drawn.features == nullptr) {
    const Index e = drawn.scenario - matrix_.features->scenarios();
    for (Index i = 0; i < rows; ++i) row_sums_[i] += matrix_.extra[i * length(extra_sums_) + e];
    return;
  }
  common_sum_ += kernels<GibbsKernels>().dot(common_.data(), drawn.features, length(common_));
  for (Index i = 0; i < rows; ++i) {
    double entry = matrix_.offsets[i];
    for (Index term = matrix_.starts[i]; term < matrix_.starts[i + 1]; ++term) {
      entry += matrix_.factors[term] * drawn.features[matrix_.indices[term]];
    }
    row_sums_[i] += entry;
  }
}

Interval Play::bracket(int threads) const {
  if (steps_ == 0) return {-kInfinity, kInfinity};
  const auto time = static_cast<double>(steps_);
  Buffer factors(common_.size());
  for (Index j = 0; j < length(factors); ++j) factors[j] = time * common_[j] + factor_sums_[j];
  Buffer sums(matrix_.features->scenarios());
  matrix_.features->combine(factors.data(), sums.data(), threads);
  double low = extent(sums.data(), length(sums), threads).low + offset_sum_;
  for (const double sum : extra_sums_) low = std::min(low, sum);
  const double high = *std::max_element(row_sums_.begin(), row_sums_.end()) + common_sum_;
  return {low / time, high / time};
}

}  // namespace qmart::game
