#include "lp/screen.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/dispatch.h"
#include "base/threads.h"

namespace qmart::lp {

void Screen::extend(const std::vector<const double*>& columns, int threads) {
  constexpr Index kBlock = 8 * kPanel;
  const Index old = length(blocks_);
  const Index known = old == 0 ? 0 : blocks_.back().first + blocks_.back().count;
  for (Index first = known; first < length(columns); first += kBlock) {
    blocks_.push_back({first, std::min(kBlock, length(columns) - first), nullptr});
  }
  threads = threads_for((length(columns) - known) * assets_, threads);
  parallel_for(length(blocks_) - old, threads, [&](Index task) {
    Block& block = blocks_[old + task];
    const auto panels = std::make_shared<Singles>(ceil_div(block.count, kPanel) * kPanel * assets_);
    fill_panels(columns.data() + block.first, block.count, assets_, panels->data());
    block.panels = panels;
  });
}

const Screen::Estimates& Screen::estimate(const std::vector<const double*>& columns,
                                          const Buffer& duals, const Buffer& sketches,
                                          int threads) {
  extend(columns, threads);
  double total = 0.0;
  for (const double dual : duals) total += std::abs(dual);
  const double unit = std::isnormal(total) ? total : 1.0;
  estimates_.error =
      static_cast<double>(assets_ + 8) * std::numeric_limits<float>::epsilon() * unit;

  // Few of a long chain's quotes bind, and the other rows need not be read.
  std::vector<Index> rows;
  Singles factors;
  for (Index i = 0; i < assets_; ++i) {
    float row[1 + kSketches] = {single(duals[i] / unit)};
    for (Index s = 0; s < kSketches; ++s) row[1 + s] = single(sketches[s * length(duals) + i]);
    if (std::all_of(std::begin(row), std::end(row), [](float x) { return x == 0.0F; })) continue;
    rows.push_back(i);
    factors.insert(factors.end(), std::begin(row), std::end(row));
  }

  estimates_.paid.resize(columns.size());
  estimates_.lengths.resize(columns.size());
  const auto& kernel = kernels<DenseKernels>();
  threads = threads_for(length(columns) * length(rows), threads);
  parallel_for(length(blocks_), threads, [&](Index task) {
    const Block& block = blocks_[task];
    for (Index j = 0; j < block.count; j += kPanel) {
      double paid[kPanel];
      double lengths[kPanel];
      kernel.estimate(block.panels->data() + j * assets_, rows.data(), factors.data(), length(rows),
                      unit, paid, lengths);
      const Index count = std::min(kPanel, block.count - j);
      std::copy_n(paid, count, estimates_.paid.begin() + block.first + j);
      std::copy_n(lengths, count, estimates_.lengths.begin() + block.first + j);
    }
  });
  return estimates_;
}

}  // namespace qmart::lp
