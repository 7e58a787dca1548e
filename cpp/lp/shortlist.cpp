#include "lp/shortlist.h"

#include <algorithm>
#include <cmath>

#include "base/dispatch.h"

namespace qmart::lp {
namespace {

// Products of two such numbers neither overflow nor turn subnormal, which is very slow.
float single(double value) {
  constexpr double kRange = 1e18;
  return static_cast<float>(std::abs(value) < 1.0 / kRange ? 0.0
                                                           : std::clamp(value, -kRange, kRange));
}

}  // namespace

Shortlist::Shortlist(Index assets)
    : kernel_(&kernels<DenseKernels>()), assets_(assets), duals_(assets), rows_(assets) {}

void Shortlist::fill(const Pool& pool, const std::vector<Ranked>& chosen, const Basis& basis,
                     const double* duals) {
  const Index count = length(chosen);
  const Index places = ceil_div(count + kLine, kPanel) * kPanel;
  panels_.resize(places * assets_);
  columns_.assign(places, -1);
  gains_.assign(places, -kInfinity);
  lengths_.assign(places, 1.0);
  std::copy_n(duals, assets_, duals_.begin());
  vacant_.clear();
  for (Index place = places - 1; place >= count; --place) vacant_.push_back(place);
  if (count == 0) return;

  const Index size = basis.size();
  const Index stride = size + 2;  // `price` takes three slots at a time
  factors_.assign(size * stride, 0.0F);
  for (Index r = 0; r < size; ++r) {
    const double* edge = basis.edge(basis.rows()[r]);
    std::transform(edge, edge + size, factors_.begin() + r * stride, single);
  }
  const double* entries[kPanel];
  for (Index first = 0; first < count; first += kPanel) {
    for (Index j = 0; j < kPanel; ++j) {
      entries[j] = pool.entries(chosen[std::min(first + j, count - 1)].column);
    }
    kernel_->transpose(entries, assets_, panel(first));
    kernel_->measure(panel(first), basis.rows().data(), factors_.data(), stride, size,
                     lengths_.data() + first);
  }
  for (Index place = 0; place < count; ++place) {
    columns_[place] = chosen[place].column;
    gains_[place] = chosen[place].gain;
  }
}

void Shortlist::update(const double* duals, const Pivot* pivot) {
  factors_.resize(3 * assets_);
  const double per_rate = pivot != nullptr ? 1.0 / pivot->rate : 0.0;
  Index count = 0;
  for (Index i = 0; i < assets_; ++i) {
    const double change = duals[i] - duals_[i];
    const double share = pivot != nullptr ? pivot->rates[i] * per_rate : 0.0;
    const double overlap = pivot != nullptr ? pivot->overlaps[i] : 0.0;
    if (change == 0.0 && share == 0.0 && overlap == 0.0) continue;
    duals_[i] = duals[i];
    factors_[3 * count] = single(change);
    factors_[3 * count + 1] = single(share);
    factors_[3 * count + 2] = single(overlap);
    rows_[count++] = i;
  }
  for (Index first = 0; first < length(columns_); first += kPanel) {
    kernel_->update(panel(first), rows_.data(), factors_.data(), count,
                    pivot != nullptr ? pivot->length : 0.0, gains_.data() + first,
                    lengths_.data() + first);
  }
}

Shortlist::Candidate Shortlist::best() const {
  const Index place = kernel_->steepest(gains_.data(), lengths_.data(), length(columns_));
  return place < 0 ? Candidate{} : Candidate{place, columns_[place], lengths_[place]};
}

void Shortlist::remove(Index place) {
  gains_[place] = -kInfinity;
  vacant_.push_back(place);
}

void Shortlist::insert(Index column, const double* entries, double gain, double length) {
  if (vacant_.empty()) return;
  const Index place = vacant_.back();
  vacant_.pop_back();
  float* to = panel(place) + place % kPanel;
  for (Index i = 0; i < assets_; ++i) to[i * kPanel] = single(entries[i]);
  columns_[place] = column;
  gains_[place] = gain;
  lengths_[place] = length;
}

}  // namespace qmart::lp
