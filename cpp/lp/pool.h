// The working set: scenarios as columns, each scaled so that its largest entry is 1.
#pragma once

#include <memory>
#include <vector>

#include "base/buffer.h"
#include "lp/screen.h"

namespace qmart::lp {

// The price of each quote, against which a column's gain is `cost_weight * cost - duals . entries`.
struct Duals {
  Buffer values;
  double largest = 0.0;
  double cost_weight = 0.0;  // 0 while the objective is to meet the quotes, then 1
};

struct Ranked {
  Index column;
  double gain;
  double merit;  // about its gain per unit of distance along its edge
};

// A copy shares the entries.
class Pool {
 public:
  explicit Pool(Index assets) : assets_(assets), rows_(assets), screen_(assets) {}

  // `payoffs` has a row for each new scenario, and `scales` applies to each asset.
  void add(const Matrix& payoffs, const double* scales, const double* costs);
  void set_costs(const double* costs);

  Index size() const { return length(entries_); }
  const double* entries(Index column) const { return entries_[column]; }
  const std::vector<const double*>& entries() const { return entries_; }
  double cost(Index column) const { return costs_[column]; }
  // What a scenario's payoffs, and all costs besides, have been multiplied by.
  double scale(Index column) const { return scales_[column]; }
  double cost_scale() const { return cost_scale_ == 0.0 ? 1.0 : cost_scale_; }

  double gain(Index column, const Duals& duals) const;
  // Whether a gain stands clear of the rounding in its own sum.
  bool is_real(Index column, double gain, const Duals& duals) const;

  // The `count` columns outside `basic` of most merit, or none if no column gains at all. The
  // squares of a column's products with the `sketches` sum to about its edge's squared length.
  // A pool of at most `count` columns needs none.
  std::vector<Ranked> best(const Duals& duals, const Buffer& sketches,
                           const std::vector<Index>& basic, Index count, int threads);

 private:
  void find_gains(std::vector<Ranked>& ranked, const Duals& duals);
  const double* row(Index asset);

  Index assets_;
  std::vector<std::shared_ptr<const Buffer>> storage_;
  std::vector<const double*> entries_;
  std::vector<double> costs_;
  std::vector<double> scales_;
  double cost_scale_ = 0.0;  // brings costs to about 1; 0 until a cost is seen

  std::vector<std::shared_ptr<const Buffer>> rows_;  // by asset, for those that `row` was asked for
  Screen screen_;
  std::vector<Index> listed_;  // by the last call of `best`, or basic then
};

}  // namespace qmart::lp
