#include "quantum/overlaps.h"

#include <algorithm>

#include "base/threads.h"

namespace qmart::quantum {
namespace {

constexpr Index kBlock = 2048;  // scenarios whose running sums fit the first-level cache
constexpr Index kTask = 16384;  // scenarios that a thread takes at a time
constexpr Index kGroup = 4;     // rows that are read together

// Memory sets the speed of this loop, so the narrowest vectors serve.
template <Index Rows, class Real>
void add_rows(const Real* rows, Index stride, Index count, const double* hedge,
              Real* __restrict sums) {
  Real units[Rows];
  for (Index i = 0; i < Rows; ++i) units[i] = static_cast<Real>(hedge[i]);
  for (Index k = 0; k < count; ++k) {
    Real sum = sums[k];
    for (Index i = 0; i < Rows; ++i) sum += units[i] * rows[i * stride + k];
    sums[k] = sum;
  }
}

}  // namespace

template <class Real>
void find_overlaps(const Real* payoffs, Index assets, Index scenarios, const Probe& probe,
                   const double* weights, double* overlaps, int threads) {
  threads = threads_for(assets * scenarios, threads);
  parallel_for(ceil_div(scenarios, kTask), threads, [&](Index task) {
    const Index stop = std::min(scenarios, (task + 1) * kTask);
    for (Index start = task * kTask; start < stop; start += kBlock) {
      const Index count = std::min(kBlock, stop - start);
      Real sums[kBlock]{};
      Index i = 0;
      for (; i + kGroup <= assets; i += kGroup) {
        add_rows<kGroup>(payoffs + i * scenarios + start, scenarios, count, probe.hedge + i, sums);
      }
      for (; i < assets; ++i) {
        add_rows<1>(payoffs + i * scenarios + start, scenarios, count, probe.hedge + i, sums);
      }
      for (Index k = start; k < start + count; ++k) {
        overlaps[k] = weights[k] * (probe.factor * probe.claim[k] - sums[k - start]);
      }
    }
  });
}

template void find_overlaps(const float*, Index, Index, const Probe&, const double*, double*, int);
template void find_overlaps(const double*, Index, Index, const Probe&, const double*, double*, int);

}  // namespace qmart::quantum
