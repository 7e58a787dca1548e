// The columns that compete to enter, with their steepest-edge weights.
//
// Pricing the whole working set at each pivot would stream it from far memory. The shortlist is
// the part of it that looked best lately, copied into panels that stay in a core's own cache.
#pragma once

#include <vector>

#include "base/buffer.h"
#include "lp/basis.h"
#include "lp/dense_kernels.h"

namespace qmart::lp {

// A scenario of the working set, scaled so that its largest entry is 1.
struct Column {
  const double* entries;
  double cost;
};

class Shortlist {
 public:
  struct Candidate {
    Index place = -1;
    Index column = -1;
    double gain = 0.0;
    double score = 0.0;  // gain squared, over the squared length of the edge
  };

  // What a pivot does to the lengths of the other edges.
  struct Pivot {
    const double* rates;     // the leaving variable's rate for a column is -rates . entries
    const double* overlaps;  // a column's edge times the entering one is -overlaps . entries
    double rate;             // the leaving variable's rate on the entering edge
    double length;           // the entering edge's, squared
  };

  explicit Shortlist(Index assets);

  // Starts over with these columns of `pool`, and measures their edges exactly.
  void fill(const std::vector<Column>& pool, const std::vector<Index>& chosen, const Basis& basis);

  // Computes each gain, `cost_weight * cost - duals . entries`, after `pivot` unless that is null.
  void price(const double* duals, double cost_weight, const Pivot* pivot);

  // The steepest column among those that gain more than `least`.
  Candidate best(double least) const;

  void pass_over(Index place) { gains_[place] = 0.0; }
  void remove(Index place);
  // Lists a column that has left the basis, if there is room.
  void insert(Index index, const Column& column, double gain, double length);

 private:
  void write(Index place, Index index, const Column& column);
  const double* panel(Index first) const { return panels_.data() + first * assets_; }

  const DenseKernels* kernel_;
  Index assets_;
  Buffer panels_;
  std::vector<Index> columns_;  // -1 where a place is vacant
  std::vector<Index> vacant_;
  Buffer costs_;
  Buffer gains_;
  Buffer lengths_;
  std::vector<Index> rows_;
  Buffer factors_;
};

}  // namespace qmart::lp
