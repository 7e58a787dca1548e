// A Gibbs law over many logits, from one sweep that stores next to nothing.
//
// The sweep keeps each block's largest logit and total weight, found while the block is in the
// first-level cache. A draw chooses a block by its weight, and then exponentiates that block again.
#pragma once

#include <cstdint>
#include <vector>

#include "game/gibbs.h"

namespace qmart::game {

class BlockGibbs {
 public:
  static constexpr Index kBlock = 512;

  // The law of `scale * logits`, for a positive `scale`. The logits are read in place from now on.
  void build(const double* logits, Index size, double scale, int threads) {
    build(logits, size, scale, 2, threads, [](Index /*start*/, Index /*count*/) {});
  }

  // The same, where fill(start, count) first writes some logits, reading `width` doubles for each.
  template <class Fill>
  void build(const double* logits, Index size, double scale, Index width, int threads,
             const Fill& fill) {
    logits_ = logits;
    size_ = size;
    scale_ = scale;
    blocks_.resize(ceil_div(size, kBlock));
    for_stretches(size, width, threads, [&](Index first, Index count) {
      for (Index start = first; start < first + count; start += kFilled) {
        const Index end = std::min(start + kFilled, first + count);
        fill(start, end - start);
        for (Index block = start / kBlock; block * kBlock < end; ++block) weigh(block);
      }
    });
    sum_blocks();
  }

  // Takes in a change to these logits, which are in order.
  void update(const std::vector<Index>& changed);

  // One index, from two independent uniforms.
  Index draw(double for_block, double within);

  // Draws `first`, `first + 1`, ... of the endless sequence that `seed` chooses. Those in one block
  // share its table.
  void draw(std::uint64_t seed, Index first, Index count, Index* out, int threads) const;

  Law law() const;
  const std::vector<Mass>& blocks() const { return blocks_; }

 private:
  static constexpr Index kFilled = 4 * kBlock;

  void weigh(Index block);
  void sum_blocks();
  void tabulate(Index block, GibbsTable& table) const;
  void draw_alone(std::uint64_t seed, Index first, Index count, Index* out) const;

  const double* logits_ = nullptr;
  Index size_ = 0;
  double scale_ = 1.0;
  double top_ = 0.0;
  std::vector<Mass> blocks_;
  GibbsTable of_blocks_;
  GibbsTable within_;
};

}  // namespace qmart::game
