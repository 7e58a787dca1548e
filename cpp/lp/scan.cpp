#include "lp/scan.h"

#include <algorithm>
#include <cmath>

#include "base/dispatch.h"
#include "base/threads.h"
#include "lp/scan_kernels.h"

namespace qmart::lp {
namespace {

constexpr Index kBlock = 1024;  // scenarios whose running sums fit the first-level cache
constexpr Index kTask = 16384;  // scenarios that a thread takes at a time

double max_or_nan(double a, double b) { return std::isnan(b) || b > a ? b : a; }

Index locate(const double* row, Index start, Index columns, double value) {
  const double* end = row + std::min(columns, start + kTask);
  const double* found = std::find(row + start, end, value);
  return found == end ? start : found - row;
}

}  // namespace

std::vector<RowSummary> summarise(const Matrix& payoffs, int threads) {
  const auto& kernel = kernels<ScanKernels>();
  threads = threads_for(payoffs.rows * payoffs.columns, threads);
  const Index parts = ceil_div(payoffs.columns, kTask);
  std::vector<Extent> extents(payoffs.rows * parts);
  parallel_for(length(extents), threads, [&](Index task) {
    const Index start = task % parts * kTask;
    extents[task] =
        kernel.extent(payoffs.row(task / parts) + start, std::min(kTask, payoffs.columns - start));
  });

  std::vector<RowSummary> rows(payoffs.rows, {kInfinity, -kInfinity, 0.0, 0, 0});
  for (Index i = 0; i < payoffs.rows; ++i) {
    RowSummary& row = rows[i];
    for (Index part = 0; part < parts; ++part) {
      const Extent& extent = extents[i * parts + part];
      if (extent.low < row.low) row.lowest = part * kTask;
      if (extent.high > row.high) row.highest = part * kTask;
      row.low = std::min(row.low, extent.low);
      row.high = std::max(row.high, extent.high);
      row.mean += extent.sum / static_cast<double>(payoffs.columns);
    }
    row.lowest = locate(payoffs.row(i), row.lowest, payoffs.columns, row.low);
    row.highest = locate(payoffs.row(i), row.highest, payoffs.columns, row.high);
  }
  return rows;
}

std::vector<Findings> scan(const Matrix& payoffs, const std::vector<Probe>& probes,
                           const double* weights, Index stretches, int threads) {
  const auto& kernel = kernels<ScanKernels>();
  const Index count = length(probes);
  const Index width = ceil_div(payoffs.columns, stretches);
  const Index span = ceil_div(kTask, width) * width;  // a task is a whole number of stretches
  stretches = ceil_div(payoffs.columns, width);
  std::vector<Peak> peaks(count * stretches, {-kInfinity, -kInfinity, -1});

  const auto record = [&](Index probe, Index start, Index end, const double* values,
                          const double* sizes) {
    for (Index from = start; from < end;) {
      const Index stretch = from / width;
      const Index to = std::min(end, (stretch + 1) * width);
      Peak& best = peaks[probe * stretches + stretch];
      const Peak found =
          kernel.peak(values + (from - start), sizes + (from - start), to - from, best.relative);
      best.absolute = max_or_nan(best.absolute, found.absolute);
      if (found.position >= 0) best = {best.absolute, found.relative, from + found.position};
      from = to;
    }
  };

  threads = threads_for(payoffs.rows * payoffs.columns * ceil_div(count, 2), threads);
  parallel_for(ceil_div(payoffs.columns, span), threads, [&](Index task) {
    alignas(64) double values[2][kBlock] = {};
    alignas(64) double sizes[kBlock] = {};
    const Index stop = std::min(payoffs.columns, (task + 1) * span);
    for (Index start = task * span; start < stop; start += kBlock) {
      const Index end = std::min(stop, start + kBlock);
      // The first pair brings the block in from memory, and the others find it in the cache.
      for (Index first = 0; first < count; first += 2) {
        Shortfall pair[2];
        for (Index h = 0; h < 2; ++h) {
          const Probe& probe = probes[std::min(first + h, count - 1)];
          pair[h] = {probe.hedge, probe.claim + start, probe.factor, values[h]};
        }
        kernel.shortfalls(payoffs.data + start, payoffs.rows, payoffs.columns, end - start, pair,
                          weights, first == 0 ? sizes : nullptr);
        record(first, start, end, values[0], sizes);
        if (first + 1 < count) record(first + 1, start, end, values[1], sizes);
      }
    }
  });

  std::vector<Findings> findings(count);
  for (Index probe = 0; probe < count; ++probe) {
    Findings& found = findings[probe];
    for (Index stretch = 0; stretch < stretches; ++stretch) {
      const Peak& peak = peaks[probe * stretches + stretch];
      found.absolute = max_or_nan(found.absolute, peak.absolute);
      found.relative = std::max(found.relative, peak.relative);
      if (peak.position >= 0) found.scenarios.push_back(peak.position);
    }
  }
  return findings;
}

void gather(const Matrix& payoffs, const Index* scenarios, Index count, double* out, int threads) {
  constexpr Index kAtOnce = 64;
  constexpr Index kMissCost = 16;  // a cache miss takes as long as streaming this many doubles
  threads = threads_for(payoffs.rows * std::min(count * kMissCost, payoffs.columns), threads);
  parallel_for(ceil_div(count, kAtOnce), threads, [&](Index task) {
    const Index end = std::min(count, (task + 1) * kAtOnce);
    for (Index first = 0; first < payoffs.rows; first += kLine) {
      const Index last = std::min(payoffs.rows, first + kLine);
      for (Index j = task * kAtOnce; j < end; ++j) {
        const double* from = payoffs.data + scenarios[j];
        double* to = out + j * payoffs.rows;
        __builtin_prefetch(to + last, 1);
        for (Index i = first; i < last; ++i) {
          __builtin_prefetch(from + (i + kLine) * payoffs.columns);
          to[i] = from[i * payoffs.columns];
        }
      }
    }
  });
}

}  // namespace qmart::lp
