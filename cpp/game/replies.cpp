#include "game/replies.h"

#include <algorithm>

#include "base/dispatch.h"
#include "base/threads.h"
#include "game/replies_kernels.h"

namespace qmart::game {
namespace {

// A block's share of the column strategy and of the losses stays in the first-level cache.
constexpr Index kBlock = 1024;

}  // namespace

Replies::Replies(Matrix matrix)
    : matrix_(matrix),
      blocks_(ceil_div(matrix.columns, kBlock)),
      gains_(matrix.rows),
      losses_(matrix.columns),
      partial_gains_(blocks_ * padded(matrix.rows)) {}

void Replies::measure(const double* row, const double* column, int threads) {
  const auto multiply = kernels<ReplyKernels>().multiply;
  const Index rows = matrix_.rows;
  const Index columns = matrix_.columns;
  const Index width = padded(ceil_div(columns, blocks_));
  const Index blocks = ceil_div(columns, width);
  parallel_for(blocks, threads_for(rows * columns, threads), [&](Index block) {
    const Index first = block * width;
    multiply(matrix_.data + first, rows, columns, std::min(width, columns - first), row,
             column + first, &partial_gains_[block * padded(rows)], &losses_[first]);
  });
  std::fill(gains_.begin(), gains_.end(), 0.0);
  for (Index block = 0; block < blocks; ++block) {
    for (Index i = 0; i < rows; ++i) gains_[i] += partial_gains_[block * padded(rows) + i];
  }
}

}  // namespace qmart::game
