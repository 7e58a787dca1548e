// A symmetric matrix that is a sum of outer products, and systems of equations in it.
#pragma once

#include <vector>

#include "base/buffer.h"

namespace qmart::lp {

// Only the upper triangle means anything. Vectors are padded with zeros to a whole line.
class Gram {
 public:
  explicit Gram(Index size) : size_(size), stride_(padded(size)), entries_(stride_ * stride_) {}

  double& diagonal(Index i) { return row(i)[i]; }
  double diagonal(Index i) const { return entries_[i * stride_ + i]; }

  void clear();
  // += factor * the sum of each vector's outer product with itself
  void add(const std::vector<const double*>& vectors, double factor);
  // = first + factor * second
  void assign(const Gram& first, double factor, const Gram& second);

  // Turns into its Cholesky factor. A row that depends on the earlier ones is left out.
  void factor();
  // Once factored, solves in place. The unknown of a row that was left out is 0.
  void solve(double* values) const;

 private:
  double* row(Index i) { return entries_.data() + i * stride_; }

  Index size_;
  Index stride_;
  Buffer entries_;
  std::vector<double> reciprocals_;  // of the factor's diagonal, which is stored as 0
};

}  // namespace qmart::lp
