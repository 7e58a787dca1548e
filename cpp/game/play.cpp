#include "game/play.h"

#include <algorithm>
#include <chrono>

#include "base/dispatch.h"

namespace qmart::game {

Play::Play(const GameMatrix& matrix, double row_step, double column_step, std::uint64_t seed)
    : matrix_(matrix),
      row_step_(row_step),
      column_step_(column_step),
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

void Play::sample_quantumly(Index row_budget, Index column_budget) {
  quantum_rows_.emplace(row_budget);
  quantum_columns_.emplace(column_budget);
  drawn_column_.resize(common_.size());
}

Index Play::queries() const {
  return quantum_rows_ && quantum_columns_ ? quantum_rows_->queries() + quantum_columns_->queries()
                                           : 0;
}

void Play::run(Index steps, double seconds, int threads) {
  using Clock = std::chrono::steady_clock;
  constexpr Index kWorkBetweenLooks = 250'000;  // at the clock, which costs as much as a step
  const Clock::time_point start = Clock::now();
  const auto work = [&] {
    return sampler_.work() + steps_ * matrix_.rows() +
           simulated_passes_ * matrix_.columns() * length(common_);
  };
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
  double* logits = quantum_rows_ ? quantum_rows_->stage(rows) : row_table_.stage(rows);
  const double step = row_step_;
  for (Index i = 0; i < rows; ++i) logits[i] = step * row_sums_[i];
  if (quantum_rows_) return quantum_rows_->draw(random_);
  row_table_.build();
  return row_table_.draw(random_.uniform());
}

// The scenarios' logits leave out the offsets, so these must too.
void Play::write_extra_logits(double* out) const {
  for (const double sum : extra_sums_) *out++ = -column_step_ * (sum - offset_sum_);
}

LazyGibbs::Draw Play::draw_column(int threads) {
  const auto time = static_cast<double>(steps_);
  const double step = column_step_;
  for (Index j = 0; j < length(factors_); ++j) {
    factors_[j] = -step * (time * common_[j] + factor_sums_[j]);
  }
  if (quantum_columns_) return draw_column_quantumly(*quantum_columns_, threads);
  LazyGibbs::Logits logits{factors_.data(), time, -kInfinity};
  if (!extra_sums_.empty()) {
    write_extra_logits(extra_table_.stage(length(extra_sums_)));
    extra_table_.build();
    logits.log_outside = extra_table_.law().log_z;
  }
  LazyGibbs::Draw drawn = sampler_.draw(logits, random_, threads);
  if (drawn.scenario == LazyGibbs::kOutside) {
    drawn.scenario = matrix_.features->scenarios() + extra_table_.draw(random_.uniform());
  }
  return drawn;
}

LazyGibbs::Draw Play::draw_column_quantumly(QuantumGibbs& sampler, int threads) {
  const Features& features = *matrix_.features;
  double* logits = sampler.stage(matrix_.columns());
  features.combine(factors_.data(), logits, threads);
  write_extra_logits(logits + features.scenarios());
  ++simulated_passes_;
  const Index column = sampler.draw(random_);
  if (column >= features.scenarios()) return {column, nullptr};
  features.read(column, drawn_column_.data());
  return {column, drawn_column_.data()};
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
