#include "game/block_gibbs.h"

#include <cmath>
#include <numeric>

#include "base/dispatch.h"
#include "base/random.h"

namespace qmart::game {
namespace {

// Calls take(i, the table's draw from uniform(i)) for each i from `first` to `end`.
template <class Uniform, class Take>
void draw_each(const GibbsTable& table, Index first, Index end, const Uniform& uniform,
               const Take& take) {
  constexpr Index kAtOnce = 8;
  for (; first + kAtOnce <= end; first += kAtOnce) {
    std::array<double, kAtOnce> uniforms{};
    for (Index i = 0; i < kAtOnce; ++i) uniforms[i] = uniform(first + i);
    const auto found = table.draw(uniforms);
    for (Index i = 0; i < kAtOnce; ++i) take(first + i, found[i]);
  }
  for (; first < end; ++first) take(first, table.draw(uniform(first)));
}

}  // namespace

void BlockGibbs::weigh(Index block) {
  const Index start = block * kBlock;
  blocks_[block] =
      kernels<GibbsKernels>().weigh(logits_ + start, std::min(kBlock, size_ - start), scale_);
}

void BlockGibbs::sum_blocks() {
  top_ = -kInfinity;
  for (const Mass& block : blocks_) {
    if (std::isnan(block.total)) checked_top(block.total);
    top_ = std::max(top_, block.top);
  }
  checked_top(top_);
  double* staged = of_blocks_.stage(length(blocks_));
  for (const Mass& block : blocks_) *staged++ = scale_ * (block.top - top_) + std::log(block.total);
  of_blocks_.build();
}

void BlockGibbs::update(const std::vector<Index>& changed) {
  Index last = -1;
  for (const Index index : changed) {
    if (index / kBlock != last) weigh(last = index / kBlock);
  }
  if (last >= 0) sum_blocks();
}

void BlockGibbs::tabulate(Index block, GibbsTable& table) const {
  const Index start = block * kBlock;
  table.build(logits_ + start, std::min(kBlock, size_ - start), blocks_[block].top, scale_);
}

Index BlockGibbs::draw(double for_block, double within) {
  const Index block = of_blocks_.draw(for_block);
  tabulate(block, within_);
  return block * kBlock + within_.draw(within);
}

void BlockGibbs::draw(std::uint64_t seed, Index first, Index count, Index* out, int threads) const {
  constexpr Index kDrawCost = 64;         // in doubles streamed
  constexpr Index kMostInPart = 1 << 18;  // so that a part's draws stay in a near cache
  const Index parts = std::max<Index>(threads_for(count * kDrawCost, threads),
                                      ceil_div(count, std::max(kMostInPart, 64 * length(blocks_))));
  const Index each = ceil_div(count, parts);
  parallel_for(parts, threads, [&](Index part) {
    const Index start = std::min(part * each, count);
    draw_alone(seed, first + start, std::min(each, count - start), out + start);
  });
}

void BlockGibbs::draw_alone(std::uint64_t seed, Index first, Index count, Index* out) const {
  const RandomSequence random(seed);
  // A counting sort of the draws by block, which leaves each block's start at the next one's.
  std::vector<std::uint32_t> starts(blocks_.size() + 1);
  draw_each(
      of_blocks_, 0, count, [&](Index i) { return random.uniform(2 * (first + i)); },
      [&](Index i, Index block) { ++starts[(out[i] = block) + 1]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<std::uint32_t> order(count);
  for (Index i = 0; i < count; ++i) order[starts[out[i]]++] = static_cast<std::uint32_t>(i);

  GibbsTable table;
  for (Index block = 0, start = 0; start < count; start = starts[block++]) {
    if (start == starts[block]) continue;
    tabulate(block, table);
    draw_each(
        table, start, starts[block],
        [&](Index i) { return random.uniform(2 * (first + order[i]) + 1); },
        [&](Index i, Index within) { out[order[i]] = block * kBlock + within; });
  }
}

Law BlockGibbs::law() const { return {scale_ * top_ + of_blocks_.law().log_z, scale_ * top_}; }

}  // namespace qmart::game
