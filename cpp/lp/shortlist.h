// The columns that compete to enter, with their steepest-edge weights.
//
// Pricing the whole working set at each pivot would stream it from far memory. The shortlist is
// the part of it that looked best lately, copied in single precision into panels that stay in a
// core's own cache. It only ranks: a gain starts exact, the panels supply its changes, and the
// winner's is computed again. A pool that is small enough is listed whole, each column for good.
#pragma once

#include <memory>
#include <vector>

#include "base/buffer.h"
#include "lp/basis.h"
#include "lp/dense_kernels.h"
#include "lp/pool.h"
#include "lp/singles.h"

namespace qmart::lp {

// A copy shares each panel until it has to change it.
class Shortlist {
 public:
  struct Candidate {
    Index place = -1;
    Index column = -1;
    double length = 1.0;  // of its edge, squared
  };

  // What a pivot does to the lengths of the other edges.
  struct Pivot {
    const double* rates;     // the leaving variable's rate for a column is -rates . entries
    const double* overlaps;  // a column's edge times the entering one is -overlaps . entries
    double rate;             // the leaving variable's rate on the entering edge
    double length;           // the entering edge's, squared
  };

  explicit Shortlist(Index assets);

  // The most columns that it lists.
  Index room() const { return ceil_div(kPanel + 3 * assets_, kPanel) * kPanel - kLine; }

  // Starts over with these columns, whose gains are those under `duals`, and measures their edges.
  void fill(const Pool& pool, const std::vector<Ranked>& chosen, const Basis& basis,
            const double* duals);

  // Follows a change of duals, and `pivot` unless that is null.
  void update(const double* duals, const Pivot* pivot);

  // The column whose edge climbs most steeply, if any climbs.
  Candidate best() const;

  void pass_over(Index place) { gains_[place] = 0.0; }
  void remove(Index place);
  // Lists a column that has left the basis, if there is room.
  void insert(Index column, const double* entries, double gain, double length);

 private:
  bool reuse(const Pool& pool, const std::vector<Ranked>& chosen);
  void copy(const Pool& pool, const std::vector<Ranked>& chosen);
  void list_whole(const Pool& pool);
  void write(const double* const* entries, Index first, Index count);
  const float* panel(Index place) const { return panels_[place / kPanel]->data(); }

  const DenseKernels* kernel_;
  Index assets_;
  std::vector<std::shared_ptr<Singles>> panels_;
  Index whole_ = 0;  // the size of the pool, while each of its columns has the place of its number
  std::vector<Index> columns_;
  std::vector<Index> vacant_;
  Buffer duals_;
  Buffer gains_;  // -infinity where a place is vacant
  Buffer lengths_;
  std::vector<Index> rows_;
  Singles factors_;
};

}  // namespace qmart::lp
