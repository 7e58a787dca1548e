#include "quantum/overlaps.h"

#include <algorithm>

#include "base/dispatch.h"
#include "base/threads.h"
#include "lp/scan_kernels.h"

namespace qmart::quantum {
namespace {

constexpr Index kBlock = 1024;  // scenarios whose running sums fit the first-level cache
constexpr Index kTask = 16384;  // scenarios that a thread takes at a time

}  // namespace

Overlaps overlaps_above(const Matrix& payoffs, const Probe& probe, const double* weights,
                        double least, int threads) {
  const auto shortfalls = kernels<lp::ScanKernels>().shortfalls;
  std::vector<Overlaps> parts(ceil_div(payoffs.columns, kTask));
  threads = threads_for(payoffs.rows * payoffs.columns, threads);
  parallel_for(length(parts), threads, [&](Index task) {
    alignas(64) double values[2][kBlock] = {};
    Index scenarios[kBlock];
    Overlaps& part = parts[task];
    const Index stop = std::min(payoffs.columns, (task + 1) * kTask);
    for (Index start = task * kTask; start < stop; start += kBlock) {
      const Index count = std::min(kBlock, stop - start);
      // The scan's kernel takes two hedges. Memory sets its speed, so the spare costs little.
      // It also reads a weight for each asset, which is unused when no sizes are asked for.
      const lp::Shortfall pair[2] = {{probe.hedge, probe.claim + start, probe.factor, values[0]},
                                     {probe.hedge, probe.claim + start, probe.factor, values[1]}};
      shortfalls(payoffs.data + start, payoffs.rows, payoffs.columns, count, pair, probe.hedge,
                 nullptr);
      Index kept = 0;
      for (Index k = 0; k < count; ++k) {  // with no branch, since marks fall at random
        const double overlap = values[0][k] * weights[start + k];
        values[1][kept] = overlap;
        scenarios[kept] = start + k;
        kept += static_cast<Index>(overlap > least);
      }
      part.scenarios.insert(part.scenarios.end(), scenarios, scenarios + kept);
      part.values.insert(part.values.end(), values[1], values[1] + kept);
    }
  });

  Overlaps all;
  for (const Overlaps& part : parts) {
    all.scenarios.insert(all.scenarios.end(), part.scenarios.begin(), part.scenarios.end());
    all.values.insert(all.values.end(), part.values.begin(), part.values.end());
  }
  return all;
}

}  // namespace qmart::quantum
