// The Grigoriadis-Khachiyan iteration for min over columns y, max over rows x of x'Fy.
#pragma once

#include <cstdint>
#include <vector>

#include "base/random.h"
#include "game/features.h"
#include "game/lazy_gibbs.h"
#include "game/observer.h"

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
  // `matrix` and `observer`, which may be null, must outlive the play.
  Play(const GameMatrix& matrix, double row_step, double column_step, std::uint64_t seed,
       Observer* observer);

  // Plays `steps` more steps, or as many as take about `seconds`; at least one.
  void run(Index steps, double seconds, int threads);

  // min(F'x) and max(Fy) for the mean strategies, between which the value lies. Takes one pass.
  Interval bracket(int threads) const;

  Index steps() const { return steps_; }
  const std::vector<Index>& row_counts() const { return row_counts_; }
  const std::vector<Index>& column_counts() const { return column_counts_; }
  const LazyGibbs& sampler() const { return sampler_; }

 private:
  Index draw_row();
  LazyGibbs::Draw draw_column(int threads);
  void report_column(const LazyGibbs::Logits& logits, const LazyGibbs::Draw& drawn, int threads);
  void count_row(Index row);
  void count_column(const LazyGibbs::Draw& drawn);

  const GameMatrix& matrix_;
  double row_step_;
  double column_step_;
  Observer* observer_;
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
};

}  // namespace qmart::game
