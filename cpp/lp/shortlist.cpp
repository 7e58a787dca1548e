#include "lp/shortlist.h"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <utility>

#include "base/dispatch.h"

namespace qmart::lp {

Shortlist::Shortlist(Index assets)
    : kernel_(&kernels<DenseKernels>()), assets_(assets), duals_(assets), rows_(assets) {}

void Shortlist::fill(const Pool& pool, const std::vector<Ranked>& chosen, const Basis& basis,
                     const double* duals) {
  std::copy_n(duals, assets_, duals_.begin());
  std::fill(gains_.begin(), gains_.end(), -kInfinity);
  vacant_.clear();
  if (chosen.empty()) return;
  if (pool.size() <= room()) {
    list_whole(pool);
    for (const Ranked& one : chosen) gains_[one.column] = one.gain;
  } else if (std::exchange(whole_, 0) > 0 || !reuse(pool, chosen)) {
    copy(pool, chosen);
  }

  const Index size = basis.size();
  const Index stride = size + 2;  // `price` takes three slots at a time
  factors_.assign(size * stride, 0.0F);
  for (Index r = 0; r < size; ++r) {
    const double* edge = basis.edge(basis.rows()[r]);
    std::transform(edge, edge + size, factors_.begin() + r * stride, single);
  }
  lengths_.assign(columns_.size(), 1.0);
  for (Index first = 0; first < length(columns_); first += kPanel) {
    kernel_->measure(panel(first), basis.rows().data(), factors_.data(), stride, size,
                     lengths_.data() + first);
  }
}

// Leaves the columns that are in the panels where they are, if that is nearly all of `chosen`.
bool Shortlist::reuse(const Pool& pool, const std::vector<Ranked>& chosen) {
  std::vector<Index> places(pool.size(), -1);
  for (Index place = 0; place < length(columns_); ++place) {
    if (columns_[place] >= 0) places[columns_[place]] = place;
  }
  const auto is_new = [&](const Ranked& one) { return places[one.column] < 0; };
  const Index newcomers = std::count_if(chosen.begin(), chosen.end(), is_new);
  if (length(chosen) > length(columns_) || newcomers * kLine > length(chosen)) return false;

  for (const Ranked& one : chosen) {
    if (!is_new(one)) gains_[places[one.column]] = one.gain;
  }
  for (Index place = 0; place < length(columns_); ++place) {
    if (gains_[place] == -kInfinity) vacant_.push_back(place);
  }
  for (const Ranked& one : chosen) {
    if (is_new(one)) insert(one.column, pool.entries(one.column), one.gain, 1.0);
  }
  return true;
}

void Shortlist::copy(const Pool& pool, const std::vector<Ranked>& chosen) {
  const Index count = length(chosen);
  const Index places = ceil_div(count + kLine, kPanel) * kPanel;
  columns_.assign(places, -1);
  gains_.assign(places, -kInfinity);
  for (Index place = places - 1; place >= count; --place) vacant_.push_back(place);
  std::vector<const double*> entries(count);
  for (Index place = 0; place < count; ++place) {
    columns_[place] = chosen[place].column;
    gains_[place] = chosen[place].gain;
    entries[place] = pool.entries(chosen[place].column);
  }
  entries.resize(places, entries.back());
  write(entries.data(), 0, places);
}

void Shortlist::list_whole(const Pool& pool) {
  if (whole_ == pool.size()) return;
  write(pool.entries().data(), whole_ / kPanel * kPanel, pool.size());
  whole_ = pool.size();
  columns_.resize(panels_.size() * kPanel);
  std::iota(columns_.begin(), columns_.end(), 0);
  gains_.assign(columns_.size(), -kInfinity);
}

// Makes the panels those of `count` columns, of which the ones before `first` are there already.
void Shortlist::write(const double* const* entries, Index first, Index count) {
  panels_.resize(ceil_div(count, kPanel));
  for (; first < count; first += kPanel) {
    auto& panel = panels_[first / kPanel];
    if (panel.use_count() != 1) panel = std::make_shared<Singles>(kPanel * assets_);
    fill_panels(entries + first, std::min(kPanel, count - first), assets_, panel->data());
  }
}

void Shortlist::update(const double* duals, const Pivot* pivot) {
  factors_.resize(3 * assets_);
  const double per_rate = pivot != nullptr ? 1.0 / pivot->rate : 0.0;
  const auto is_idle = [&](Index first) {
    static constexpr double kZeros[kLine] = {};
    const auto same = [](const double* a, const double* b) {
      return std::memcmp(a, b, sizeof kZeros) == 0;  // NOLINT: a -0 only costs a closer look
    };
    return same(duals + first, duals_.data() + first) &&
           (pivot == nullptr ||
            (same(pivot->rates + first, kZeros) && same(pivot->overlaps + first, kZeros)));
  };
  Index count = 0;
  for (Index i = 0; i < assets_; ++i) {
    // On a long chain, whole lines are idle.
    while (i % kLine == 0 && i + kLine < assets_ && is_idle(i)) i += kLine;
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
  if (whole_ == 0) vacant_.push_back(place);
}

void Shortlist::insert(Index column, const double* entries, double gain, double length) {
  Index place = column;
  if (column >= whole_) {
    if (vacant_.empty()) return;
    place = vacant_.back();
    vacant_.pop_back();
    auto& panel = panels_[place / kPanel];
    if (panel.use_count() != 1) panel = std::make_shared<Singles>(*panel);
    float* to = panel->data() + place % kPanel;
    for (Index i = 0; i < assets_; ++i) to[i * kPanel] = single(entries[i]);
    columns_[place] = column;
  }
  gains_[place] = gain;
  lengths_[place] = length;
}

}  // namespace qmart::lp
