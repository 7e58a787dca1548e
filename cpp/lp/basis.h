// A simplex basis, held as the inverse of its only dense part.
//
// A vertex has k scenarios with weight and k quotes that bind. The other quotes' slacks make up the
// rest of the basis, and need no storage. So a chain of 800 quotes, of which 40 bind, is solved
// with a 40 x 40 inverse.
#pragma once

#include <random>
#include <vector>

#include "base/buffer.h"
#include "lp/dense_kernels.h"

namespace qmart::lp {

// The weight of a scenario in the working set, or the model price of an asset.
struct Variable {
  enum class Kind { none, column, row };
  Kind kind = Kind::none;
  Index index = -1;

  bool is_column() const { return kind == Kind::column; }
  bool is_row() const { return kind == Kind::row; }
  explicit operator bool() const { return kind != Kind::none; }
};

class Basis {
 public:
  explicit Basis(Index assets);

  Index size() const { return length(rows_); }
  const std::vector<Index>& columns() const { return columns_; }
  const std::vector<Index>& rows() const { return rows_; }
  const double* entries(Index slot) const { return entries_[slot]; }
  bool binds(Index row) const { return place_[row] >= 0; }

  // How the basic weights move per unit of a binding row's price; zero past `size()`.
  const double* edge(Index row) const { return inverse_.data() + place_[row] * stride_; }

  // Vectors over slots are padded to `padded(size() + 1)`, and those over assets likewise.
  // weights += the weights that give the binding rows these `prices`
  void solve(const double* prices, double* weights);
  // duals[binding rows] += the portfolio of them that pays `costs` in the basic scenarios
  void solve_transposed(const double* costs, double* duals);
  // prices += the value of each asset under `weights`
  void multiply(const double* weights, double* prices) const;
  // payoffs = what `duals` pays in each basic scenario
  void multiply_transposed(const double* duals, double* payoffs) const;

  // rates[binding rows] = how a basic variable (a slot, or a row) moves per unit of their prices
  void pivot_row(Variable leaving, double* rates);

  // `count` vectors over assets, whose products with a column are random projections of its edge.
  Buffer sketches(Index count, std::minstd_rand& random);

  // Swaps two variables. `direction` is how the weights move per unit of `entering`, with 1 in slot
  // `size()` if that is a column; `rates` is the pivot row and `pivot` its entry for `entering`. A
  // leaving column's slot is filled from the last one.
  void exchange(Variable entering, const double* entries, Variable leaving, const double* direction,
                const double* rates, double pivot);

  // Inverts afresh, and drops any column that depends on the others, with a row for each.
  void refactor();

 private:
  void reserve(Index size);
  double* const* edges();

  const DenseKernels* kernel_;
  Index height_;
  Index stride_ = 0;
  std::vector<Index> columns_;
  std::vector<const double*> entries_;
  std::vector<Index> rows_;
  std::vector<Index> place_;  // of each row in `rows_`, or -1
  Buffer inverse_;
  std::vector<double*> edges_;
  Buffer by_row_;
  Buffer by_slot_;
};

}  // namespace qmart::lp
