#include "lp/shortlist.h"

#include <algorithm>
#include <cmath>

#include "base/dispatch.h"

namespace qmart::lp {

Shortlist::Shortlist(Index assets)
    : kernel_(&kernels<DenseKernels>()), assets_(assets), rows_(assets), factors_(3 * assets) {}

void Shortlist::write(Index place, Index index, const Column& column) {
  double* to = panels_.data() + place / kPanel * kPanel * assets_ + place % kPanel;
  for (Index i = 0; i < assets_; ++i) to[i * kPanel] = column.entries[i];
  columns_[place] = index;
  costs_[place] = column.cost;
}

void Shortlist::fill(const std::vector<Column>& pool, const std::vector<Index>& chosen,
                     const Basis& basis) {
  const Index places = ceil_div(length(chosen) + kLine, kPanel) * kPanel;
  panels_.resize(places * assets_);
  columns_.assign(places, -1);
  costs_.assign(places, 0.0);
  gains_.assign(places, 0.0);
  lengths_.assign(places, 1.0);
  vacant_.clear();
  for (Index place = places - 1; place >= length(chosen); --place) vacant_.push_back(place);

  alignas(64) double moves[3 * kPanel];
  for (Index first = 0; first < length(chosen); first += kPanel) {
    for (Index place = first; place < std::min(length(chosen), first + kPanel); ++place) {
      write(place, chosen[place], pool[chosen[place]]);
    }
    for (Index slot = 0; slot < basis.size(); slot += 3) {
      kernel_->price(panel(first), basis.rows().data(), basis.edge(basis.rows()[0]) + slot,
                     basis.stride(), basis.size(), moves);
      for (Index t = 0; t < 3; ++t) {
        const double* move = moves + t * kPanel;
        for (Index j = 0; j < kPanel; ++j) lengths_[first + j] += move[j] * move[j];
      }
    }
  }
}

void Shortlist::price(const double* duals, double cost_weight, const Pivot* pivot) {
  Index count = 0;
  for (Index i = 0; i < assets_; ++i) {
    double* factors = factors_.data() + 3 * count;
    factors[0] = duals[i];
    factors[1] = pivot != nullptr ? pivot->rates[i] / pivot->rate : 0.0;
    factors[2] = pivot != nullptr ? pivot->overlaps[i] : 0.0;
    rows_[count] = i;
    if (factors[0] != 0.0 || factors[1] != 0.0 || factors[2] != 0.0) ++count;
  }
  const double entering = pivot != nullptr ? pivot->length : 0.0;
  alignas(64) double sums[3 * kPanel];
  for (Index first = 0; first < length(columns_); first += kPanel) {
    kernel_->price(panel(first), rows_.data(), factors_.data(), 3, count, sums);
    for (Index j = 0; j < kPanel; ++j) {
      const double share = sums[kPanel + j];
      const double grown = share * (share * entering - 2.0 * sums[2 * kPanel + j]);
      lengths_[first + j] = std::max(1.0, lengths_[first + j] + grown);
      gains_[first + j] = cost_weight * costs_[first + j] - sums[j];
    }
  }
}

Shortlist::Candidate Shortlist::best(double least) const {
  Candidate best;
  for (Index place = 0; place < length(columns_); ++place) {
    const double gain = gains_[place];
    if (gain * std::abs(gain) > best.score * lengths_[place] && gain > least &&
        columns_[place] >= 0) {
      best = {place, columns_[place], gain, gain * gain / lengths_[place]};
    }
  }
  return best;
}

void Shortlist::remove(Index place) {
  columns_[place] = -1;
  vacant_.push_back(place);
}

void Shortlist::insert(Index index, const Column& column, double gain, double length) {
  if (vacant_.empty()) return;
  const Index place = vacant_.back();
  vacant_.pop_back();
  write(place, index, column);
  gains_[place] = gain;
  lengths_[place] = length;
}

}  // namespace qmart::lp
