#include "statevector/transformation.h"

#include <algorithm>

#include "base/dispatch.h"
#include "base/threads.h"

namespace qmart::statevector {
namespace {

constexpr Index kTask = 32 * kTileWidth;  // a task's first tile is not fetched ahead

Index tile_width(Index assets) {
  constexpr Index kCachedDoubles = 131072;
  return std::clamp(padded(kCachedDoubles / assets), kTileWidth / 8, kTileWidth);
}

}  // namespace

std::vector<Complex> sweep(const Matrix& payoffs, const double* weights, const Complex* holdings,
                           Complex kept, Planes<double> shared, int threads) {
  const Index assets = payoffs.rows;
  const Index plane = padded(assets);  // so that each task has cache lines of its own
  Buffer held(2 * plane);
  for (Index i = 0; i < assets; ++i) {
    held[i] = holdings[i].real();
    held[plane + i] = holdings[i].imag();
  }
  const double factor[2] = {kept.real(), kept.imag()};

  const auto sweep_tile = kernels<TransformationKernels>().sweep;
  const Index width = tile_width(assets);
  const Index tasks = ceil_div(payoffs.columns, kTask);
  Buffer parts(tasks * 2 * plane);
  parallel_for(tasks, threads_for((assets + 4) * payoffs.columns, threads), [&](Index task) {
    double* part = &parts[task * 2 * plane];
    const Index stop = std::min((task + 1) * kTask, payoffs.columns);
    for (Index first = task * kTask; first < stop; first += width) {
      const Tile tile{payoffs.data + first,
                      assets,
                      payoffs.columns,
                      std::min(width, stop - first),
                      first + 2 * width <= stop ? width : 0,
                      weights == nullptr ? nullptr : weights + first,
                      {shared.real + first, shared.imaginary + first}};
      sweep_tile(tile, {held.data(), &held[plane]}, {&factor[0], &factor[1]}, {part, part + plane});
    }
  });

  std::vector<Complex> overlaps(assets);
  for (Index task = 0; task < tasks; ++task) {
    const double* part = &parts[task * 2 * plane];
    for (Index i = 0; i < assets; ++i) overlaps[i] += Complex(part[i], part[plane + i]);
  }
  return overlaps;
}

}  // namespace qmart::statevector
