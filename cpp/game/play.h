// The Grigoriadis-Khachiyan iteration for min over columns y, max over rows x of x'Fy.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/random.h"
#include "game/features.h"
#include "game/lazy_gibbs.h"
#include "game/quantum_gibbs.h"

namespace qmart::game {

// F, never built. In scenario k, F[i, k] = (common + sparse row i) @ features[:, k] + offsets[i].
// A few explicit columns follow the scenarios.
struct GameMatrix {
  const Features* features;
  std::vector<Index> starts;  // row i's terms are those from starts[i] to starts[i + 1]
  std::vector<Index> indices;
  std::vector<double> factors;
  std::vector<double> offsets;
  std::vector<double> common;
  std::vector<double> extra;  // (rows, extra columns)

  Index rows() const { return length(offsets); }
  Index extra_columns() const { return length(extra) / rows(); }
  Index columns() const { return features->scenarios() + extra_columns(); }
};

// With x and y the counts so far, a step draws a row from exp(row_step * Fy) and a column from
// exp(-column_step * F'x), and counts both. Neither slices nor threads change the draws.
class Play {
 public:
  // `matrix` must outlive the play.
  Play(const GameMatrix& matrix, double row_step, double column_step, std::uint64_t seed);

  // From now on both players draw by quantum subroutines, with these budgets for maximum finding.
  // The simulation then reads every scenario at each step.
  void sample_quantumly(Index row_budget, Index column_budget);

  // Plays `steps` more steps, or as many as take about `seconds`; at least one.
  void run(Index steps, double seconds, int threads);

  // min(F'x) and max(Fy) for the mean strategies, between which the value lies. Takes one pass.
  Interval bracket(int threads) const;

  Index steps() const { return steps_; }
  const std::vector<Index>& row_counts() const { return row_counts_; }
  const std::vector<Index>& column_counts() const { return column_counts_; }
  Index proposals() const { return sampler_.proposals(); }
  Index passes() const { return sampler_.passes() + simulated_passes_; }
  Index queries() const;

 private:
  Index draw_row();
  LazyGibbs::Draw draw_column(int threads);
  LazyGibbs::Draw draw_column_quantumly(QuantumGibbs& sampler, int threads);
  void write_extra_logits(double* out) const;
  void count_row(Index row);
  void count_column(const LazyGibbs::Draw& drawn);

  const GameMatrix& matrix_;
  double row_step_;
  double column_step_;
  Random random_;
  Index steps_ = 0;
  std::vector<Index> row_counts_;
  std::vector<Index> column_counts_;

  // Fy = row_sums_ + common_sum_. The part that all rows share does not affect their law.
  Buffer row_sums_;
  double common_sum_ = 0.0;
  GibbsTable row_table_;

  // F'x = (steps * common + factor_sums_) @ features + offset_sum_, followed by extra_sums_.
  Buffer common_;
  Buffer factor_sums_;
  double offset_sum_ = 0.0;
  Buffer extra_sums_;
  Buffer factors_;
  GibbsTable extra_table_;
  LazyGibbs sampler_;

  std::optional<QuantumGibbs> quantum_rows_;
  std::optional<QuantumGibbs> quantum_columns_;
  Buffer drawn_column_;
  Index simulated_passes_ = 0;
};

}  // namespace qmart::game
