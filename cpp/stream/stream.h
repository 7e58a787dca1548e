// A range of scenarios that is read a tile at a time, whether it is stored or computed.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "base/buffer.h"
#include "stream/formula_kernels.h"

namespace qmart::stream {

constexpr Index kWidestTile = 1024;  // scenarios whose running sums fit the first-level cache

// Compiled by Numba. Writes rows for scenarios first ... first + count - 1 to `out`, and may read
// the earlier rows of `tile`. The rows of both are `tile_stride(width)` apart.
using Function = void (*)(Index first, Index count, const double* tile, double* out);

// A line more than the width, so that the rows do not compete for the same cache sets.
constexpr Index tile_stride(Index width) { return width + kLine; }

struct Step {
  Operation operation;
  std::array<Index, 3> operands;  // earlier steps; for a variable, the first is an earlier row
  double number;
};

// One value for each scenario, from whichever of these is set.
struct Row {
  const double* stored = nullptr;
  Function function = nullptr;
  std::vector<Step> formula;
};

// The rows are the assets' payoffs and then `extras`: underlyings, probabilities and claims.
struct Stream {
  Index first = 0;  // the market's index of the first scenario; all others count from it
  Index count = 0;
  Index assets = 0;
  const double* payoffs = nullptr;  // if stored, with rows `stride` apart
  Index stride = 0;
  Function generator = nullptr;  // if not
  Index width = kWidestTile;
  std::vector<Row> extras;

  static Stream of(const Matrix& payoffs);

  Index rows() const { return assets + length(extras); }

  // Null if the row is computed.
  const double* stored(Index row) const;

  // The threads worth starting to read this many scenarios.
  int threads_for(Index scenarios, int threads) const;
};

// One thread's view of a stream. Stored rows are not copied.
class Reader {
 public:
  explicit Reader(const Stream& stream);

  // Makes `row` point at these scenarios; `count` is at most the stream's width.
  void read(Index start, Index count);

  const double* row(Index i) const;

  // Between the rows of the assets.
  Index stride() const;

 private:
  double* computed(Index i) const;
  void evaluate(const std::vector<Step>& formula, Index count, double* out);

  const Stream& stream_;
  Index start_ = 0;
  Index skipped_;  // rows that the tile has no room for, since they are stored
  std::unique_ptr<double[]> storage_;
  double* tile_ = nullptr;
  std::vector<double> registers_;
  std::vector<const double*> results_;
};

// out[j * rows + i] is row i in scenario scenarios[j].
void take(const Stream& stream, const Index* scenarios, Index count, double* out);

// out[(i - from) * count + k] is row i in scenario k, for each row from `from` on.
void copy(const Stream& stream, Index from, double* out, int threads);

}  // namespace qmart::stream
