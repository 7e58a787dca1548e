#include "lp/gram.h"

#include <algorithm>
#include <cmath>

#include "base/dispatch.h"
#include "lp/dense_kernels.h"

namespace qmart::lp {
namespace {

constexpr Index kVectorsAtOnce = 64;  // a strip of these stays in the first-level cache
constexpr Index kRowsAtOnce = 2 * kLine;
constexpr double kDependent = 1e-14;  // of a diagonal entry: what is left of it is rounding

}  // namespace

void Gram::clear() { std::fill(entries_.begin(), entries_.end(), 0.0); }

void Gram::add(const std::vector<const double*>& vectors, double factor) {
  for (Index first = 0; first < length(vectors); first += kVectorsAtOnce) {
    const Index count = std::min(kVectorsAtOnce, length(vectors) - first);
    kernels<DenseKernels>().outer(vectors.data() + first, count, factor, 0, stride_, row(0));
  }
}

void Gram::assign(const Gram& first, double factor, const Gram& second) {
  for (Index i = 0; i < size_; ++i) {
    const Index from = i * stride_ + i / kLine * kLine;
    const double* more = second.entries_.data() + from;
    const Index count = (i + 1) * stride_ - from;
    std::copy_n(first.entries_.data() + from, count, entries_.data() + from);
    kernels<DenseKernels>().combine(&more, &factor, 1, count, entries_.data() + from);
  }
}

void Gram::factor() {
  const auto& kernel = kernels<DenseKernels>();
  reciprocals_.resize(size_);
  for (Index i = 0; i < size_; ++i) reciprocals_[i] = kDependent * diagonal(i);
  for (Index first = 0; first < size_; first += kRowsAtOnce) {
    const Index count = std::min(kRowsAtOnce, size_ - first);
    const double* done[kRowsAtOnce];
    double factors[kRowsAtOnce];
    for (Index r = 0; r < count; ++r) {
      const Index i = first + r;
      const Index from = i / kLine * kLine;
      for (Index s = 0; s < r; ++s) {
        done[s] = row(first + s) + from;
        factors[s] = -row(first + s)[i];
      }
      kernel.combine(done, factors, r, stride_ - from, row(i) + from);
      const double scale = diagonal(i) > reciprocals_[i] ? 1.0 / std::sqrt(diagonal(i)) : 0.0;
      std::fill(row(i) + from, row(i) + i + 1, 0.0);
      for (Index j = i + 1; j < size_; ++j) row(i)[j] *= scale;
      reciprocals_[i] = scale;
    }
    for (Index r = 0; r < count; ++r) done[r] = row(first + r);
    kernel.outer(done, count, -1.0, first + kRowsAtOnce, stride_, row(0));
  }
}

void Gram::solve(double* values) const {
  const auto& kernel = kernels<DenseKernels>();
  for (Index i = 0; i < size_; ++i) {
    const Index from = i / kLine * kLine;
    const double* rest = entries_.data() + i * stride_ + from;
    const double factor = -(values[i] *= reciprocals_[i]);
    kernel.combine(&rest, &factor, 1, stride_ - from, values + from);
  }
  for (Index i = size_ - 1; i >= 0; --i) {
    const Index from = i / kLine * kLine;
    const double* rest = entries_.data() + i * stride_ + from;
    double known = 0.0;
    kernel.dots(&rest, 1, values + from, stride_ - from, &known);
    values[i] = (values[i] - known) * reciprocals_[i];
  }
}

}  // namespace qmart::lp
