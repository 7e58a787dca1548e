// The primal side of the simplex method: a basis, and the weights and prices that it gives.
#pragma once

#include <cstdint>
#include <random>
#include <utility>
#include <vector>

#include "base/buffer.h"
#include "lp/basis.h"
#include "lp/ratio_test.h"

namespace qmart::lp {

// How everything moves per unit of an entering variable.
struct Edge {
  Buffer weights;  // by slot, and one more for an entering column
  Buffer prices;   // by asset
  double largest = 0.0;
  double length = 0.0;  // squared, of `weights`

  void reverse();
};

// Throughout, prices = entries @ weights - shift. The shift absorbs each overshoot of the ratio
// test and each perturbation, so that the vertex is exact for a nearby problem until `unshift`.
class Vertex {
 public:
  Vertex(const std::vector<double>& low, const std::vector<double>& high);

  Basis& basis() { return basis_; }
  const Basis& basis() const { return basis_; }
  const Buffer& weights() const { return weights_; }

  // The way that a binding row's price is free to move: 1, -1, or 0 for an exact price.
  double freedom(Index row) const { return low_[row] == high_[row] ? 0 : at_high_[row] ? -1 : 1; }

  std::pair<double, double> quoted(Index row) const { return {given_low_[row], given_high_[row]}; }
  bool is_quoted(Index row) const { return low_[row] > -kInfinity || high_[row] < kInfinity; }
  // Bounds a row that had no bounds. Such a row never binds, so the basis stays as it is.
  void quote(Index row, double low, double high);

  // The gradient of the infeasibility by row, and of its opposite by slot. Returns the worst
  // violation, or 0 at a feasible vertex.
  double infeasibility(double* by_slot, double* by_row) const;

  // `entries` are those of an entering column. `refine` spends a second solve on accuracy.
  void trace(Variable entering, const double* entries, bool refine, Edge& edge);

  // A stop at `entering` itself means that it crosses its whole spread. A rate below `zero_rate`
  // times the edge's largest stops nothing.
  Stop stop(Variable entering, const Edge& edge, double gain, double zero_rate);

  // `rates` is the basis's pivot row for the stopping variable. An entering column starts from the
  // weight that it has `parked`.
  void move(Variable entering, const double* entries, Edge& edge, const Stop& stop,
            const double* rates, double parked = 0.0);

  void clear() { *this = Vertex(given_low_, given_high_); }
  // Once cleared: gives weight to columns outside the basis, by way of the shift, which also takes
  // up whatever they miss the quotes by.
  void park(const std::vector<const double*>& columns, const std::vector<double>& weights);
  // Takes all of a parked column's weight off, along its edge.
  void unpark(const double* entries, const Edge& edge, double parked);

  // Inverts the basis afresh, and solves for the weights to full accuracy.
  void refactor();

  // Moves each basic variable away from its bounds by a small random amount.
  void perturb(std::minstd_rand& random);
  bool perturbed() const { return perturbed_; }
  // Returns to the problem as given, and says whether that is a change. `refactor` must follow.
  bool unshift();
  // Makes the vertex feasible by a shift.
  void absorb();
  // Likewise for good: that moves the quotes that it misses.
  void forgive();

 private:
  Ranges ranges() const { return {prices_.data(), low_.data(), high_.data(), length(prices_)}; }
  double bound(Index row) const { return at_high_[row] ? high_[row] : low_[row]; }
  void advance(const double* entries, const Edge& edge, double step, double parked);
  void raise_weight(Index slot, double amount);
  void set_price(Index row, double price);

  Index assets_;
  Basis basis_;
  RatioTest ratio_test_;
  std::vector<double> given_low_, given_high_;
  Buffer low_, high_, steps_;
  std::vector<std::uint8_t> at_high_;
  Buffer weights_, prices_, shift_, forgiven_, residual_;
  bool perturbed_ = false;
};

}  // namespace qmart::lp
