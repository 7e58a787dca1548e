#include "lp/scan.h"

#include <algorithm>
#include <cmath>

#include "base/dispatch.h"
#include "base/threads.h"
#include "lp/scan_kernels.h"

namespace qmart::lp {
namespace {

using stream::kWidestTile;
using stream::Reader;
using stream::Stream;

// The scenarios that a thread takes at a time: fewer in a short pass, so that threads end together.
Index task_span(const Stream& stream, Index count) {
  return std::clamp<Index>(count / (16 * stream.width), 2, 64) * stream.width;
}

double max_or_nan(double a, double b) { return std::isnan(b) || b > a ? b : a; }

// The mean is still a sum here, and the extremes are at or after their indices.
void absorb(RowSummary& row, const RowSummary& later) {
  if (later.low < row.low) row.lowest = later.lowest;
  if (later.high > row.high) row.highest = later.highest;
  row.low = std::min(row.low, later.low);
  row.high = std::max(row.high, later.high);
  row.mean += later.mean;
}

// The first scenario from `start` on in which the row has this value.
Index locate(const Stream& stream, Reader& reader, Index row, Index start, double value) {
  const double* stored = stream.stored(row);
  const Index count =
      std::min(stream.count - start, stored ? task_span(stream, stream.count) : stream.width);
  if (stored == nullptr) reader.read(start, count);
  const double* values = stored ? stored + start : reader.row(row);
  return stream.first + start + (std::find(values, values + count, value) - values) % count;
}

}  // namespace

std::vector<RowSummary> summarise(const Stream& stream, Index from, int threads) {
  const auto& kernel = kernels<ScanKernels>();
  const Index count = stream.rows() - from;
  const Index span = task_span(stream, stream.count);
  const Index tasks = ceil_div(stream.count, span);
  std::vector<RowSummary> rows(tasks * count, {kInfinity, -kInfinity, 0.0, 0, 0});
  parallel_for(tasks, stream.threads_for(stream.count, threads), [&](Index task) {
    const auto add = [&](Index i, const double* values, Index start, Index end) {
      const Extent extent = kernel.extent(values, end - start);
      absorb(rows[task * count + i - from], {extent.low, extent.high, extent.sum, start, start});
    };
    const Index first = task * span;
    const Index stop = std::min(stream.count, first + span);
    std::vector<Index> computed;
    for (Index i = from; i < stream.rows(); ++i) {
      if (stream.stored(i) == nullptr) computed.push_back(i);
      if (stream.stored(i) != nullptr) add(i, stream.stored(i) + first, first, stop);
    }
    Reader reader(stream);
    for (Index start = first; start < stop && !computed.empty(); start += stream.width) {
      const Index end = std::min(stop, start + stream.width);
      reader.read(start, end - start);
      for (const Index i : computed) add(i, reader.row(i), start, end);
    }
  });

  Reader reader(stream);
  for (Index i = 0; i < count; ++i) {
    RowSummary& row = rows[i];
    for (Index task = 1; task < tasks; ++task) absorb(row, rows[task * count + i]);
    row.mean /= static_cast<double>(stream.count);
    row.lowest = locate(stream, reader, from + i, row.lowest, row.low);
    row.highest = locate(stream, reader, from + i, row.highest, row.high);
  }
  rows.resize(count);
  return rows;
}

std::vector<Findings> scan(const Stream& stream, const std::vector<Probe>& probes,
                           const double* weights, Index width, int threads, Stripe stripe) {
  const auto& kernel = kernels<ScanKernels>();
  const Index count = length(probes);
  // Below, scenarios are numbered as if the stripe's tiles were all that there is.
  const Index tile = stream.width;
  const Index passed = (stream.first / tile) % stripe.every;
  const Index offset = (stripe.first + stripe.every - passed) % stripe.every * tile;
  const Index rest = std::max<Index>(stream.count - offset, 0);
  const Index period = stripe.every * tile;
  const Index scenarios = rest / period * tile + std::min(rest % period, tile);
  if (scenarios == 0) return std::vector<Findings>(count);
  const auto in_stream = [&](Index k) { return offset + k / tile * period + k % tile; };

  const Index span = task_span(stream, scenarios);
  const Index tasks = ceil_div(scenarios, span);
  const auto stretch_of = [&](Index k) {
    return (stream.first + k) / width - stream.first / width;
  };
  // A stretch has a slot for each task that it reaches into: its own number plus the task's.
  const Index slots = stretch_of(scenarios - 1) + tasks;
  std::vector<Peak> peaks(count * slots, {-kInfinity, -kInfinity, -1});

  const auto record = [&](Index probe, Index start, Index end, const double* values,
                          const double* sizes) {
    Peak* best = &peaks[probe * slots + stretch_of(start) + start / span];
    Index next = start + width - (stream.first + start) % width;
    for (Index from = start; from < end; from = next, next += width, ++best) {
      const Peak found = kernel.peak(values + (from - start), sizes + (from - start),
                                     std::min(end, next) - from, best->relative);
      best->absolute = max_or_nan(best->absolute, found.absolute);
      if (found.position >= 0) *best = {best->absolute, found.relative, from + found.position};
    }
  };

  threads = stream.threads_for(scenarios * ceil_div(count, 2), threads);
  parallel_for(tasks, threads, [&](Index task) {
    alignas(64) double values[2][kWidestTile] = {};
    alignas(64) double sizes[kWidestTile] = {};
    Reader reader(stream);
    const Index stop = std::min(scenarios, (task + 1) * span);
    for (Index start = task * span; start < stop; start += tile) {
      const Index end = std::min(stop, start + tile);
      reader.read(in_stream(start), end - start);
      // The first pair brings the tile in from memory, and the others find it in the cache.
      for (Index first = 0; first < count; first += 2) {
        Shortfall pair[2];
        for (Index h = 0; h < 2; ++h) {
          const Probe& probe = probes[std::min(first + h, count - 1)];
          pair[h] = {probe.hedge, reader.row(probe.claim), probe.factor, values[h]};
        }
        kernel.shortfalls(reader.row(0), stream.assets, reader.stride(), end - start, pair, weights,
                          first == 0 ? sizes : nullptr);
        record(first, start, end, values[0], sizes);
        if (first + 1 < count) record(first + 1, start, end, values[1], sizes);
      }
    }
  });

  std::vector<Findings> findings(count);
  for (Index probe = 0; probe < count; ++probe) {
    Findings& found = findings[probe];
    Index last = -1;
    for (Index slot = 0; slot < slots; ++slot) {
      const Peak& peak = peaks[probe * slots + slot];
      found.absolute = max_or_nan(found.absolute, peak.absolute);
      found.relative = std::max(found.relative, peak.relative);
      if (peak.position < 0) continue;
      if (const Index stretch = stretch_of(peak.position); stretch != last) {
        last = stretch;
        found.scenarios.push_back(stream.first + in_stream(peak.position));
        found.shortfalls.push_back(peak.relative);
      } else if (peak.relative > found.shortfalls.back()) {
        found.scenarios.back() = stream.first + in_stream(peak.position);
        found.shortfalls.back() = peak.relative;
      }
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
