#include "lp/reserve.h"

#include <sys/mman.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

#include "base/dispatch.h"
#include "base/threads.h"
#include "lp/dense_kernels.h"
#include "lp/scan_kernels.h"
#include "lp/singles.h"
#include "lp/tolerances.h"

namespace qmart::lp {
namespace {

using stream::kWidestTile;

constexpr Index kBlocks = 32;
constexpr Index kSampledTiles = 8;  // to find the shortfall that the share of scenarios exceeds
constexpr double kRoom = 1.25;      // times the scenarios that a block is expected to keep

// Faulting in small pages would take as long as the pass.
void ask_for_huge_pages([[maybe_unused]] void* data, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kHugePage = 2 << 20;
  if (std::align(kHugePage, kHugePage, data, bytes) != nullptr) {
    madvise(data, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
  }
#endif
}

}  // namespace

Reserve::Reserve(const double* hedge, const double* weights, Index assets, Index blocks, Index room)
    : hedge_(hedge, hedge + assets),
      weights_(weights, weights + assets),
      room_(room),
      storage_(new float[blocks * room * assets]),
      blocks_(blocks) {
  ask_for_huge_pages(storage_.get(), blocks * room * assets * sizeof(float));
  for (Index b = 0; b < blocks; ++b) blocks_[b].panels = storage_.get() + b * room * assets;
}

std::vector<Reserve> Reserve::collect(const stream::Stream& stream,
                                      const std::vector<Probe>& probes, const double* weights,
                                      double share, int threads) {
  const Index tiles = ceil_div(stream.count, stream.width);
  const Index blocks = std::min(tiles, kBlocks);
  const auto expected = static_cast<double>(ceil_div(tiles, blocks) * stream.width) * share;
  const Index room = ceil_div(static_cast<Index>(kRoom * expected) + 1, kPanel) * kPanel;
  std::vector<Findings> sampled =
      scan(stream, probes, weights, 1, threads, {ceil_div(tiles, kSampledTiles), 0});
  std::vector<Reserve> reserves;
  for (Index p = 0; p < length(probes); ++p) {
    reserves.push_back({probes[p].hedge, weights, stream.assets, blocks, room});
    std::vector<double>& shortfalls = sampled[p].shortfalls;
    if (shortfalls.empty()) continue;
    const auto rank = static_cast<Index>(share * static_cast<double>(shortfalls.size()));
    const auto at = shortfalls.end() - 1 - std::min(rank, length(shortfalls) - 1);
    std::nth_element(shortfalls.begin(), at, shortfalls.end());
    reserves.back().least_ = *at;
  }

  // A block takes tiles from all over, since on a grid the near scenarios lie together.
  parallel_for(blocks, stream.threads_for(stream.count, threads), [&](Index block) {
    TileScanner scanner(stream, probes, weights);
    for (Index tile = block; tile < tiles; tile += blocks) {
      const Index start = tile * stream.width;
      const Index count = std::min(stream.width, stream.count - start);
      scanner.scan(start, count, [&](Index probe, const double* values, const double* sizes) {
        reserves[probe].keep(block, scanner.reader(), stream.first + start, count, values, sizes);
      });
    }
    for (const Reserve& reserve : reserves) {  // the rest of the last panel is read too
      const Index kept = length(reserve.blocks_[block].scenarios);
      float* panel = reserve.blocks_[block].panels + kept / kPanel * kPanel * stream.assets;
      for (Index i = 0; i < stream.assets && kept % kPanel > 0; ++i) {
        std::fill(panel + i * kPanel + kept % kPanel, panel + (i + 1) * kPanel, 0.0F);
      }
    }
  });
  return reserves;
}

void Reserve::keep(Index block, const stream::Reader& reader, Index first, Index count,
                   const double* values, const double* sizes) {
  Block& kept = blocks_[block];
  std::int32_t places[kWidestTile + 1];
  double factors[kWidestTile];
  Index found = 0;
  for (Index k = 0; k < count; ++k) {
    places[found] = static_cast<std::int32_t>(k);
    found += values[k] > least_ * sizes[k] && values[k] < kInfinity ? 1 : 0;
  }
  const Index before = length(kept.scenarios);
  found = std::min(found, room_ - before);
  for (Index j = 0; j < found; ++j) {
    factors[j] = 1.0 / sizes[places[j]];
    kept.scenarios.push_back(first + places[j]);
    kept.shortfalls.push_back(values[places[j]] * factors[j]);
  }
  for (Index j = 0; j < found;) {
    const Index at = before + j;
    const Index some = std::min(found - j, kPanel - at % kPanel);
    kernels<ScanKernels>().pick(reader.row(0), assets(), reader.stride(), weights_.data(),
                                places + j, factors + j, some, kPanel,
                                kept.panels + at / kPanel * kPanel * assets() + at % kPanel);
    j += some;
  }
}

std::vector<Index> Reserve::worst(const double* hedge, Index count, int threads) const {
  double largest = 0.0;
  double unit = std::numeric_limits<double>::min();  // the largest change of a position
  std::vector<double> changes(assets());
  for (Index i = 0; i < assets(); ++i) {
    if (weights_[i] == 0.0) continue;
    changes[i] = (hedge[i] - hedge_[i]) / weights_[i];
    unit = std::max(unit, std::abs(changes[i]));
    largest = std::max(largest, std::abs(hedge[i]) / weights_[i]);
  }
  Singles factors(assets());
  for (Index i = 0; i < assets(); ++i) factors[i] = single(changes[i] / unit);

  std::vector<Index> firsts{0};
  for (const Block& block : blocks_) firsts.push_back(firsts.back() + length(block.scenarios));
  std::vector<double> shortfalls(firsts.back());
  parallel_for(length(blocks_), threads_for(firsts.back() * assets() / 2, threads), [&](Index b) {
    const Block& block = blocks_[b];
    for (Index j = 0; j < length(block.scenarios); j += kPanel) {
      float paid[kPanel];
      kernels<DenseKernels>().sum_rows(block.panels + j * assets(), factors.data(), assets(), paid);
      for (Index k = j; k < std::min(j + kPanel, length(block.scenarios)); ++k) {
        const double shortfall = block.shortfalls[k] - unit * paid[k - j];
        shortfalls[firsts[b] + k] = std::isnan(shortfall) ? -kInfinity : shortfall;
      }
    }
  });

  const double noise = std::numeric_limits<float>::epsilon() * unit + tolerance::kGain * largest;
  if (std::none_of(shortfalls.begin(), shortfalls.end(), [&](double x) { return x > noise; })) {
    return {};
  }
  std::vector<double> ranked = shortfalls;
  const auto last = ranked.end() - std::min(count, length(ranked));
  std::nth_element(ranked.begin(), last, ranked.end());
  Index ties = std::count(last, ranked.end(), *last);
  std::vector<Index> scenarios;
  for (Index b = 0; b < length(blocks_); ++b) {
    for (Index k = firsts[b]; k < firsts[b + 1]; ++k) {
      if (shortfalls[k] > *last || (shortfalls[k] == *last && ties-- > 0)) {
        scenarios.push_back(blocks_[b].scenarios[k - firsts[b]]);
      }
    }
  }
  std::sort(scenarios.begin(), scenarios.end());
  return scenarios;
}

}  // namespace qmart::lp
