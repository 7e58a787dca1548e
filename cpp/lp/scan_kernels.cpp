#include "lp/scan_kernels.h"

#include "base/simd.h"

namespace qmart::lp {
namespace {

using simd::kLanes;
using simd::load;
using simd::load_first;
using simd::splat;
using simd::store;
using simd::Vec;

// Doubles ahead to prefetch. The hardware's own prefetcher stops at each page.
constexpr Index kAhead = 128;

// A scenario in which nothing pays has this size, so that any shortfall there ranks first.
constexpr double kLeastSize = 1e-150;

Extent extent(const double* values, Index count) {
  // One stream cannot keep enough loads in flight to fill a core's share of the memory bus.
  constexpr Index kStreams = 4;
  const Index part = count / (kStreams * kLine) * kLine;
  Vec low = splat(kInfinity);
  Vec high = splat(-kInfinity);
  Vec sum{};
  for (Index k = 0; k < part; k += kLanes) {
    Vec x[kStreams];
    for (Index s = 0; s < kStreams; ++s) {
      x[s] = load(values + s * part + k);
      __builtin_prefetch(values + s * part + k + 2 * kAhead);
    }
    low = simd::min(low, simd::min(simd::min(x[0], x[1]), simd::min(x[2], x[3])));
    high = simd::max(high, simd::max(simd::max(x[0], x[1]), simd::max(x[2], x[3])));
    sum += (x[0] + x[1]) + (x[2] + x[3]);
  }
  Extent found{-simd::max_of(-low), simd::max_of(high), simd::sum_of(sum)};
  for (Index k = kStreams * part; k < count; ++k) {
    found.low = values[k] < found.low ? values[k] : found.low;
    found.high = values[k] > found.high ? values[k] : found.high;
    found.sum += values[k];
  }
  return found;
}

// Takes `Rows` assets from `first` off both shortfalls, which stay in the first-level cache.
template <Index Rows, bool Sized>
void subtract_rows(const double* payoffs, Index first, Index stride, Index count,
                   const Shortfall* pair, const double* weights, double* sizes) {
  const double* rows = payoffs + first * stride;
  double* const out0 = pair[0].values;
  double* const out1 = pair[1].values;
  Vec units0[Rows];
  Vec units1[Rows];
  Vec weight[Rows];
  for (Index i = 0; i < Rows; ++i) {
    units0[i] = splat(pair[0].hedge[first + i]);
    units1[i] = splat(pair[1].hedge[first + i]);
    weight[i] = splat(weights[first + i]);
  }
  const auto apply = [&](Index k, const auto& read) {
    Vec value0 = load(out0 + k);
    Vec value1 = load(out1 + k);
    Vec size = Sized ? load(sizes + k) : Vec{};
    for (Index i = 0; i < Rows; ++i) {
      const Vec payoff = read(rows + i * stride + k);
      value0 -= units0[i] * payoff;
      value1 -= units1[i] * payoff;
      if (Sized) size += weight[i] * simd::abs(payoff);
    }
    store(out0 + k, value0);
    store(out1 + k, value1);
    if (Sized) store(sizes + k, size);
  };
  Index k = 0;
  for (; k + kLanes <= count; k += kLanes) {
    // Near the end of these rows, fetch the start of the next ones.
    const Index ahead = k + kAhead < count ? kAhead : Rows * stride + kAhead - count;
    apply(k, [ahead](const double* from) {
      if (Sized) __builtin_prefetch(from + ahead);
      return load(from);
    });
  }
  if (k < count) apply(k, [&](const double* from) { return load_first(from, count - k, 0.0); });
}

template <bool Sized>
void subtract(const double* payoffs, Index assets, Index stride, Index count, const Shortfall* pair,
              const double* weights, double* sizes) {
  Index i = 0;
  for (; kLanes == 8 && i + 8 <= assets; i += 8) {  // AVX-512 has the registers for more
    subtract_rows<8, Sized>(payoffs, i, stride, count, pair, weights, sizes);
  }
  for (; i + 4 <= assets; i += 4) {
    subtract_rows<4, Sized>(payoffs, i, stride, count, pair, weights, sizes);
  }
  if (assets - i == 3) subtract_rows<3, Sized>(payoffs, i, stride, count, pair, weights, sizes);
  if (assets - i == 2) subtract_rows<2, Sized>(payoffs, i, stride, count, pair, weights, sizes);
  if (assets - i == 1) subtract_rows<1, Sized>(payoffs, i, stride, count, pair, weights, sizes);
}

void shortfalls(const double* payoffs, Index assets, Index stride, Index count,
                const Shortfall* pair, const double* weights, double* sizes) {
  for (Index h = 0; h < 2; ++h) {
    const Shortfall side = pair[h];
    for (Index k = 0; k < count; ++k) side.values[k] = side.factor * side.claim[k];
  }
  if (sizes == nullptr) {
    subtract<false>(payoffs, assets, stride, count, pair, weights, sizes);
    return;
  }
  for (Index k = 0; k < count; ++k) sizes[k] = kLeastSize;
  subtract<true>(payoffs, assets, stride, count, pair, weights, sizes);
}

Peak peak(const double* values, const double* sizes, Index count, double record) {
  Vec absolute = splat(-kInfinity);
  Vec relative = absolute;
  Vec where{};
  Vec here{};
  Vec poison{};
  for (Index lane = 0; lane < kLanes; ++lane) here[lane] = static_cast<double>(lane);
  const auto apply = [&](Vec value, Vec size) {
    const Vec ratio = value / size;
    poison += value - value;  // NOLINT(misc-redundant-expression): NaN unless finite
    absolute = simd::max(absolute, value);
    where = ratio > relative ? here : where;
    relative = simd::max(relative, ratio);
    here += static_cast<double>(kLanes);
  };
  Index k = 0;
  for (; k + kLanes <= count; k += kLanes) apply(load(values + k), load(sizes + k));
  if (k < count) {  // the spare lanes repeat the first scenario, and so lose every tie
    apply(load_first(values + k, count - k, values[0]), load_first(sizes + k, count - k, sizes[0]));
  }
  Peak found{simd::max_of(absolute) + simd::sum_of(poison), simd::max_of(relative), -1};
  if (found.relative > record) {
    const Vec winners = relative == found.relative ? where : splat(kInfinity);
    found.position = static_cast<Index>(-simd::max_of(-winners));
  }
  return found;
}

}  // namespace
}  // namespace qmart::lp

template <>
const qmart::lp::ScanKernels& qmart::kernels_for<qmart::lp::ScanKernels, qmart::simd::kIsa>() {
  static constexpr lp::ScanKernels kTable{lp::extent, lp::shortfalls, lp::peak};
  return kTable;
}
