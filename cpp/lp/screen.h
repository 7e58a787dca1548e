// The whole working set in single precision, to estimate every column's gain and edge at once.
//
// In panels, a column's products with several vectors need no horizontal sums, and half the bytes.
#pragma once

#include <memory>
#include <vector>

#include "base/buffer.h"
#include "lp/singles.h"

namespace qmart::lp {

// A copy shares the panels.
class Screen {
 public:
  struct Estimates {
    Buffer paid;         // duals . entries, to within `error`
    Buffer lengths;      // 1 + the sum of the squared products with the sketches
    double error = 0.0;  // a bound, given that no entry is larger than 1
  };

  explicit Screen(Index assets) : assets_(assets) {}

  // `columns` begins with those of every earlier call. There are `kSketches` sketches.
  const Estimates& estimate(const std::vector<const double*>& columns, const Buffer& duals,
                            const Buffer& sketches, int threads);

 private:
  // Some columns that were added together, and what one thread takes at a time.
  struct Block {
    Index first;  // column
    Index count;
    std::shared_ptr<const Singles> panels;
  };

  void extend(const std::vector<const double*>& columns, int threads);

  Index assets_;
  std::vector<Block> blocks_;
  Estimates estimates_;
};

}  // namespace qmart::lp
