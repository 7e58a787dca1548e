#include "lp/basis.h"

#include <algorithm>
#include <cmath>

#include "base/dispatch.h"
#include "lp/tolerances.h"

namespace qmart::lp {

Basis::Basis(Index assets)
    : kernel_(&kernels<DenseKernels>()),
      height_(padded(assets)),
      place_(assets, -1),
      by_row_(padded(assets + 1)),
      by_slot_(padded(assets + 1)) {
  reserve(1);
}

void Basis::reserve(Index size) {
  if (size <= stride_) return;
  const Index stride = padded(std::min(2 * size + 32, length(place_) + 1));
  Buffer inverse(stride * stride);
  for (Index r = 0; r < length(rows_); ++r) {
    std::copy_n(inverse_.data() + r * stride_, stride_, inverse.data() + r * stride);
  }
  inverse_.swap(inverse);
  stride_ = stride;
}

double* const* Basis::edges() {
  edges_.resize(rows_.size());
  for (Index r = 0; r < size(); ++r) edges_[r] = inverse_.data() + r * stride_;
  return edges_.data();
}

void Basis::solve(const double* prices, double* weights) {
  for (Index r = 0; r < size(); ++r) by_row_[r] = prices[rows_[r]];
  kernel_->combine(edges(), by_row_.data(), size(), padded(size()), weights);
}

void Basis::solve_transposed(const double* costs, double* duals) {
  kernel_->dots(edges(), size(), costs, padded(size()), by_row_.data());
  for (Index r = 0; r < size(); ++r) duals[rows_[r]] += by_row_[r];
}

void Basis::multiply(const double* weights, double* prices) const {
  kernel_->combine(entries_.data(), weights, size(), height_, prices);
}

void Basis::multiply_transposed(const double* duals, double* payoffs) const {
  kernel_->dots(entries_.data(), size(), duals, height_, payoffs);
}

void Basis::pivot_row(Variable leaving, double* rates) {
  std::fill_n(rates, height_, 0.0);
  if (leaving.is_column()) {
    for (const Index row : rows_) rates[row] = edge(row)[leaving.index];
    return;
  }
  for (Index slot = 0; slot < size(); ++slot) by_slot_[slot] = entries_[slot][leaving.index];
  solve_transposed(by_slot_.data(), rates);
}

Buffer Basis::sketches(Index count, std::minstd_rand& random) {
  Buffer vectors(count * height_);
  const double step = 1.0 / std::sqrt(static_cast<double>(count));
  for (Index s = 0; s < count; ++s) {
    for (Index slot = 0; slot < size(); ++slot) {
      by_slot_[slot] = random() > std::minstd_rand::max() / 2 ? step : -step;
    }
    solve_transposed(by_slot_.data(), vectors.data() + s * height_);
  }
  return vectors;
}

void Basis::exchange(Variable entering, const double* entries, Variable leaving,
                     const double* direction, const double* rates, double pivot) {
  reserve(size() + 1);
  if (entering.is_column()) {
    columns_.push_back(entering.index);
    entries_.push_back(entries);
  }
  const Index slots = length(columns_);
  const auto edge_at = [this](Index r) { return inverse_.data() + r * stride_; };

  // Each edge gives up as much of the entering one as keeps the leaving variable still.
  for (Index r = 0; r < size(); ++r) by_row_[r] = rates[rows_[r]] / pivot;
  kernel_->eliminate(edges(), by_row_.data(), size(), direction, padded(slots));

  if (leaving.is_row()) {
    double* edge = edge_at(size());
    for (Index slot = 0; slot < slots; ++slot) edge[slot] = direction[slot] / pivot;
    place_[leaving.index] = size();
    rows_.push_back(leaving.index);
  }
  if (entering.is_row()) {
    const Index r = place_[entering.index];
    const Index last = size() - 1;
    if (r != last) std::copy_n(edge_at(last), stride_, edge_at(r));
    std::fill_n(edge_at(last), stride_, 0.0);
    rows_[r] = rows_[last];
    place_[rows_[r]] = r;
    place_[entering.index] = -1;
    rows_.pop_back();
  }
  if (leaving.is_column()) {
    for (Index r = 0; r < size(); ++r) {
      edge_at(r)[leaving.index] = edge_at(r)[slots - 1];
      edge_at(r)[slots - 1] = 0.0;
    }
    columns_[leaving.index] = columns_.back();
    entries_[leaving.index] = entries_.back();
    columns_.pop_back();
    entries_.pop_back();
  }
}

void Basis::refactor() {
  // Gauss-Jordan elimination with partial pivoting. Row r of `work` starts as that of the matrix.
  const Index count = size();
  const Index width = padded(count);
  Buffer work(count * width);
  std::vector<double*> lines(count);
  for (Index r = 0; r < count; ++r) {
    lines[r] = work.data() + r * width;
    for (Index slot = 0; slot < count; ++slot) lines[r][slot] = entries_[slot][rows_[r]];
  }
  std::vector<Index> slots;   // those kept
  std::vector<Index> pivots;  // the line of each
  std::vector<bool> used(count);
  for (Index slot = 0; slot < count; ++slot) {
    Index best = -1;
    double largest = tolerance::kSingular;
    for (Index r = 0; r < count; ++r) {
      by_row_[r] = lines[r][slot];
      if (!used[r] && std::abs(by_row_[r]) > largest) {
        best = r;
        largest = std::abs(by_row_[r]);
      }
    }
    if (best < 0) continue;
    for (double* line : lines) line[slot] = 0.0;
    lines[best][slot] = 1.0;
    const double scale = 1.0 / by_row_[best];
    for (Index s = 0; s < count; ++s) lines[best][s] *= scale;
    by_row_[best] = 0.0;
    kernel_->eliminate(lines.data(), by_row_.data(), count, lines[best], width);
    used[best] = true;
    slots.push_back(slot);
    pivots.push_back(best);
  }

  // The inverse's entry for the a-th kept column and the b-th pivot row is now at
  // lines[pivots[a]][slots[b]].
  const std::vector<Index> rows = rows_;
  const Index kept = length(slots);
  for (const Index row : rows) place_[row] = -1;
  std::fill_n(inverse_.begin(), count * stride_, 0.0);
  for (Index b = 0; b < kept; ++b) {
    columns_[b] = columns_[slots[b]];
    entries_[b] = entries_[slots[b]];
    rows_[b] = rows[pivots[b]];
    place_[rows_[b]] = b;
    for (Index a = 0; a < kept; ++a) inverse_[b * stride_ + a] = lines[pivots[a]][slots[b]];
  }
  columns_.resize(kept);
  entries_.resize(kept);
  rows_.resize(kept);
}

}  // namespace qmart::lp
