#include "entropy/moments.h"

#include <algorithm>
#include <cmath>

#include "base/dispatch.h"
#include "base/threads.h"
#include "entropy/moments_kernels.h"
#include "game/gibbs_kernels.h"

namespace qmart::entropy {
namespace {

constexpr Index kChunk = 512;  // scenarios that stay in cache between their two readings
constexpr Index kPackedStride = kChunk + kLine;  // so that rows fall in different cache sets
constexpr Index kLeastTask = 8 * kChunk;
constexpr Index kMostTasks = 32;  // each keeps its own matrix of products
// Logits 708 below a chunk's highest count as no weight, so the highest must stay well under that.
constexpr double kLargestLogit = 600.0;

Index whole_tiles(Index assets) { return ceil_div(assets, kTile) * kTile; }

// Turns logits into q where a density may overflow although q does not, since its probability is
// next to nothing. That is rare, so this need not be fast.
double tilt_in_logarithms(const double* probabilities, Index count, double* weights) {
  for (Index k = 0; k < count; ++k) {
    const double log_weight = weights[k] + std::log(probabilities[k]);
    if (!(log_weight <= kLargestLogit)) return kInfinity;
    weights[k] = std::exp(log_weight);
  }
  return kernels<MomentKernels>().weigh(nullptr, 1.0, count, weights);
}

// Writes q for `count` scenarios from `start`, and returns its sum.
double tilt(const Block& block, const std::vector<game::Term>& terms, Index start, Index count,
            double* weights) {
  const auto& gibbs = kernels<game::GibbsKernels>();
  const auto& kernel = kernels<MomentKernels>();
  const double* prior = block.probabilities == nullptr ? nullptr : block.probabilities + start;
  gibbs.combine(terms.data(), length(terms), nullptr, start, count, weights);
  if (prior != nullptr) kernel.exclude(prior, count, weights);
  const double highest = gibbs.extent(weights, count).high;
  if (!(highest <= kLargestLogit)) {
    return prior == nullptr ? kInfinity : tilt_in_logarithms(prior, count, weights);
  }
  const double top = std::max(highest, 0.0);
  gibbs.exponentiate(weights, count, top, weights);
  return kernel.weigh(prior, std::exp(top) * (prior == nullptr ? block.uniform : 1.0), count,
                      weights);
}

// Here `products` is a lower triangle, with a side of whole tiles.
Moments part_of(const Block& block, const std::vector<game::Term>& terms, Index first, Index end,
                bool with_products) {
  const auto& kernel = kernels<MomentKernels>();
  const Index side = with_products ? whole_tiles(block.assets) : 0;
  Moments part{0.0, std::vector<double>(block.assets), std::vector<double>(block.assets),
               std::vector<double>(side * side)};
  Buffer weights(kChunk);
  Buffer packed(side * kPackedStride);
  for (Index start = first; start < end; start += kChunk) {
    const Index count = std::min(kChunk, end - start);
    part.mass += tilt(block, terms, start, count, weights.data());
    if (part.mass == kInfinity) break;
    const double* rows = block.payoffs + start;
    for (Index i = 0; i < block.assets; ++i) {
      const WeightedSum sum = kernel.sum(rows + i * block.stride, weights.data(), count);
      part.values[i] += sum.net;
      part.gross[i] += sum.gross;
    }
    if (with_products) {
      kernel.pack(rows, block.assets, block.stride, count, weights.data(), packed.data(),
                  kPackedStride);
      kernel.multiply(packed.data(), side, kPackedStride, padded(count), part.products.data());
    }
  }
  return part;
}

}  // namespace

Moments moments(const Block& block, const double* portfolio, bool with_products, int threads) {
  const Index assets = block.assets;
  std::vector<game::Term> terms;
  for (Index i = 0; i < assets; ++i) {
    if (portfolio[i] != 0.0) terms.push_back({block.payoffs + i * block.stride, -portfolio[i]});
  }
  const Index span = std::max(kLeastTask, ceil_div(block.scenarios, kMostTasks * kChunk) * kChunk);
  std::vector<Moments> parts(ceil_div(block.scenarios, span));
  parallel_for(length(parts), threads_for(assets * block.scenarios, threads), [&](Index task) {
    const Index first = task * span;
    parts[task] =
        part_of(block, terms, first, std::min(first + span, block.scenarios), with_products);
  });

  const Index rows = with_products ? assets : 0;
  const Index side = whole_tiles(assets);
  Moments total{0.0, std::vector<double>(assets), std::vector<double>(assets),
                std::vector<double>(rows * rows)};
  for (const Moments& part : parts) {
    total.mass += part.mass;
    for (Index i = 0; i < assets; ++i) {
      total.values[i] += part.values[i];
      total.gross[i] += part.gross[i];
    }
    for (Index i = 0; i < rows; ++i) {
      for (Index j = 0; j <= i; ++j) total.products[i * rows + j] += part.products[i * side + j];
    }
  }
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < i; ++j) total.products[j * rows + i] = total.products[i * rows + j];
  }
  return total;
}

}  // namespace qmart::entropy
