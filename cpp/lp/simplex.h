// A dense primal simplex method with steepest-edge pricing, for
//
//     maximise costs . q   subject to   low <= payoffs @ q <= high,  q >= 0,
//
// where scenarios and quotes are added between solves. While the vertex misses a quote it minimises
// the total miss instead, so there is one loop for both phases and for recovering from rounding.
//
// Rows are scaled by their quotes and columns by their largest entry, so the tolerances depend
// neither on units nor on remote scenarios. Only binding quotes are in the inverse: a chain of 800
// is solved with about 40 x 40. Degenerate runs are broken by a seeded perturbation, which is
// removed before the end.
#pragma once

#include <functional>
#include <random>
#include <vector>

#include "base/buffer.h"
#include "lp/pool.h"
#include "lp/shortlist.h"
#include "lp/vertex.h"

namespace qmart::lp {

enum class Status { running, optimal, infeasible, unbounded, stalled };

struct Atoms {
  std::vector<Index> columns;  // counted in the order that they were added
  std::vector<double> weights;
};

// Inputs and results are in the caller's units. A copy shares the columns and continues alone.
class Simplex {
 public:
  // `scales` brings each asset's quotes to about 1, and is 0 for an asset that has none.
  Simplex(const double* bid, const double* ask, const double* scales, Index assets);

  // `payoffs` has a row for each new scenario.
  void add(const Matrix& payoffs, const double* costs);
  void set_costs(const double* costs);
  // Quotes an asset that has a scale but no quote yet. The next solve starts from this vertex.
  void quote(Index asset, double bid, double ask);
  bool can_quote(Index asset) const;
  // Starts again from the positive ones of these weights, which should nearly meet the quotes. The
  // next solve first moves them to a vertex that is no worse (Megiddo's crossover), and until then
  // `duals` stand for the portfolio. Both are in the pool's units.
  void start_from(const std::vector<double>& weights, const Buffer& duals);

  // Pivots until the status is settled, for about `seconds`, or until `most_binding` quotes bind.
  // Pausing changes no result.
  // `threads` gives the number that this problem may use at the moment.
  void solve(double seconds, const std::function<int()>& threads, Index most_binding = INT64_MAX);

  Status status() const { return status_; }
  Index assets() const { return assets_; }
  Index columns() const { return pool_.size(); }
  Index pivots() const { return pivots_; }
  Index binding() const { return vertex_.basis().size(); }
  double scale(Index asset) const { return scales_[asset]; }
  const Pool& pool() const { return pool_; }
  const Vertex& vertex() const { return vertex_; }

  // Optimal: the cheapest portfolio that pays at least the costs. Infeasible: one that pays at
  // least nothing, and has a negative price.
  std::vector<double> portfolio() const;
  // The measure at the vertex.
  Atoms measure() const;
  // Unbounded: weights that can be added to the measure without end.
  const Atoms& ray() const { return ray_; }

 private:
  struct Entering {
    Variable variable;
    Index place = -1;  // in the shortlist
    double gain = 0.0;
  };

  void restart();
  void start_cold();
  void cross_over();
  void iterate(int threads);
  void conclude();
  void review(int threads);
  void refresh();
  void find_duals(bool refine);
  void follow_duals(const Shortlist::Pivot* pivot);
  Entering choose();
  bool try_pivot(const Entering& entering);
  void pivot(const Entering& entering, const double* entries, const Stop& stop);
  void record_ray(Variable entering);

  Index assets_;
  std::vector<double> scales_;
  Pool pool_;
  Vertex vertex_;
  Shortlist shortlist_;
  Edge edge_;
  Duals duals_;
  Buffer slot_costs_, slot_work_, rates_, overlaps_;
  double violation_ = 0.0;
  std::vector<Index> rows_passed_over_;

  std::minstd_rand random_;
  Status status_ = Status::running;
  Atoms ray_;
  Atoms parked_;  // still to be crossed over, the heaviest last
  Index pivots_ = 0;
  Index budget_ = 0;        // iterations left before the solve counts as stalled
  Index reviewed_at_ = -1;  // the count of pivots when the shortlist was last drawn up
  Index refreshed_at_ = 0;  // and when the basis was last inverted
  Index degenerate_run_ = 0;
  int unshifts_ = 0;
  // After a crossover, the work left before its basis is given up as a bad one.
  bool on_trial_ = false;
  Index trial_ = 0;
};

}  // namespace qmart::lp
