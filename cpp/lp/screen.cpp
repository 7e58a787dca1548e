#include "lp/screen.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/dispatch.h"

namespace qmart::lp {

void Screen::extend(const std::vector<const double*>& columns) {
  const Index first = blocks_.empty() ? 0 : blocks_.back().first + blocks_.back().count;
  const Index count = length(columns) - first;
  if (count == 0) return;
  const auto panels = std::make_shared<Singles>(ceil_div(count, kPanel) * kPanel * assets_);
  fill_panels(columns.data() + first, count, assets_, panels->data());
  blocks_.push_back({first, count, panels});
}

const Screen::Estimates& Screen::estimate(const std::vector<const double*>& columns,
                                          const Buffer& duals, const Buffer& sketches) {
  extend(columns);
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

  // A block's last panel spills over the next block's columns, which are then written again.
  estimates_.paid.resize(columns.size() + kPanel);
  estimates_.lengths.resize(columns.size() + kPanel);
  const auto& kernel = kernels<DenseKernels>();
  for (const Block& block : blocks_) {
    for (Index j = 0; j < block.count; j += kPanel) {
      kernel.estimate(block.panels->data() + j * assets_, rows.data(), factors.data(), length(rows),
                      unit, estimates_.paid.data() + block.first + j,
                      estimates_.lengths.data() + block.first + j);
    }
  }
  return estimates_;
}

}  // namespace qmart::lp
