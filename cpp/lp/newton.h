// A nearly optimal hedge and measure for the simplex method's problem, by the method of
// multipliers.
//
// The simplex takes about 25 pivots for each binding quote, and each streams the whole inverse.
// This takes about two hundred Newton steps whatever the size, and their work is products of
// matrices.
//
// A *stage* minimises the cost of a hedge plus half the stiffness times its squared shortfalls,
// each raised by the last stage's weight over the stiffness. The stiffness times those is the new
// measure. Only the columns that fall short are in the Hessian, and nothing but the hedge has to be
// kept in step when columns come and go. A spread is one more multiplier: the model's price within
// it. Li, Sun and Toh, arXiv:1903.09546, analyse the method. Nothing that it finds is trusted.
#pragma once

#include <vector>

#include "base/buffer.h"
#include "lp/gram.h"
#include "lp/simplex.h"

namespace qmart::lp {

class Newton {
 public:
  // It works on the columns that `simplex` has at any time, whose quotes and costs must stay.
  explicit Newton(Simplex& simplex);

  // Begins a stage that is `factor` times as stiff as the last. It is over once a step would gain
  // less than `tolerance` times the squared shortfalls.
  void stiffen(double factor, double tolerance);
  // Takes steps until the stage is over, or for about `seconds`. Pausing changes no result.
  void solve(double seconds);

  bool is_running() const { return steps_left_ > 0; }
  // In the caller's units.
  std::vector<double> portfolio() const;

  // Makes the simplex start again from this hedge and measure.
  void hand_over() const;

 private:
  struct Column {
    Index index;  // in the pool
    double weight;
    double excess;  // the raised shortfall, as of the last review
    bool in_hessian;
  };

  void review();
  void step();
  void follow_shortfalls();
  double line_search(double slope) const;
  double price(Index row, double position) const;
  bool is_inside(Index row, double price) const;

  Simplex& simplex_;
  const Pool& pool_;
  Index assets_;
  std::vector<double> prices_;
  Buffer hedge_, direction_;

  // Between reviews, steps look only at the near columns, which come first and have these.
  std::vector<Column> columns_;
  std::vector<const double*> entries_;
  std::vector<double> excesses_, rates_;

  Gram hessian_, metric_, system_;
  double stiffness_ = 0.0;
  double damping_ = 1.0;  // the multiple of the metric that keeps a step short
  double tolerance_ = 0.0;
  Index steps_ = 0;
  Index steps_left_ = 0;
  Index reviewed_at_ = -1;
};

}  // namespace qmart::lp
