#include "game/gibbs_kernels.h"

#include "base/simd.h"

namespace qmart::game {
namespace {

using simd::kLanes;
using simd::load;
using simd::load_first;
using simd::splat;
using simd::store;
using simd::Vec;

using Words = std::uint64_t __attribute__((vector_size(sizeof(Vec))));

constexpr Index kAhead = 128;  // doubles to prefetch: the hardware stops at each page

// exp(x) for x <= 0, to within two units in the last place: 2^n times a polynomial.
// NaN stays NaN. The vectors advance together, since one alone would wait on its own results.
template <Index Count>
[[gnu::always_inline]] inline void exp_each(Vec (&x)[Count]) {
  constexpr double kLeast = -708.0;
  constexpr double kLog2E = 0x1.71547652b82fep0;
  constexpr double kLn2High = 0x1.62e42feep-1;  // short, so that n times it is exact
  constexpr double kLn2Low = 0x1.a39ef35793c76p-33;
  constexpr double kShift =
      0x1.8p52 + 1023;  // adding it leaves n's biased exponent in the low bits
  // 1 + r, and r^2 times a Chebyshev fit of the rest for |r| <= ln(2) / 2.
  constexpr Index kDegree = 11;
  constexpr double kSeries[] = {1.0,
                                1.0,
                                0x1.0000000000001p-1,
                                0x1.5555555555556p-3,
                                0x1.5555555553d63p-5,
                                0x1.11111111109b3p-7,
                                0x1.6c16c1788bd90p-10,
                                0x1.a01a01a7c41d5p-13,
                                0x1.a019b90d2ae7ap-16,
                                0x1.71de0dae63bb3p-19,
                                0x1.289185613a3d6p-22,
                                0x1.af38a9b0ec855p-26};
  Vec power[Count];
  Vec series[Count];
  for (Index i = 0; i < Count; ++i) {
    const Vec clamped = simd::max(x[i], splat(kLeast));
    const Vec shifted = clamped * kLog2E + kShift;
    const Vec n = shifted - kShift;
    power[i] =
        x[i] < kLeast ? Vec{} : reinterpret_cast<Vec>(reinterpret_cast<Words>(shifted) << 52);
    x[i] = clamped - n * kLn2High - n * kLn2Low;
    series[i] = splat(kSeries[kDegree]);
  }
  for (Index term = kDegree - 1; term >= 0; --term) {
    for (Index i = 0; i < Count; ++i) series[i] = series[i] * x[i] + kSeries[term];
  }
  for (Index i = 0; i < Count; ++i) x[i] = series[i] * power[i];
}

inline Vec exp_of(Vec x) {
  Vec one[] = {x};
  exp_each(one);
  return one[0];
}

template <Index Rows>
void add_terms(const Term* terms, Index start, Index count, double* out) {
  const double* rows[Rows];
  double factors[Rows];
  for (Index i = 0; i < Rows; ++i) {
    rows[i] = terms[i].values + start;
    factors[i] = terms[i].factor;
  }
  Index k = 0;
  for (; k + kLanes <= count; k += kLanes) {
    Vec sum = load(out + k);
    for (Index i = 0; i < Rows; ++i) {
      __builtin_prefetch(rows[i] + k + kAhead);
      sum += factors[i] * load(rows[i] + k);
    }
    store(out + k, sum);
  }
  for (; k < count; ++k) {
    for (Index i = 0; i < Rows; ++i) out[k] += factors[i] * rows[i][k];
  }
}

void combine(const Term* terms, Index term_count, const double* scales, Index start, Index count,
             double* out) {
  for (Index k = 0; k < count; ++k) out[k] = 0.0;
  Index i = 0;
  for (; i + 4 <= term_count; i += 4) add_terms<4>(terms + i, start, count, out);
  if (term_count - i == 3) add_terms<3>(terms + i, start, count, out);
  if (term_count - i == 2) add_terms<2>(terms + i, start, count, out);
  if (term_count - i == 1) add_terms<1>(terms + i, start, count, out);
  if (scales == nullptr) return;
  for (Index k = 0; k < count; ++k) out[k] *= scales[start + k];
}

Interval extent(const double* values, Index count) {
  Vec low = splat(kInfinity);
  Vec high = splat(-kInfinity);
  Vec poison{};
  const auto apply = [&](Vec x) {
    low = simd::min(low, x);
    high = simd::max(high, x);
    poison = x <= kInfinity ? poison : x;
  };
  Index k = 0;
  for (; k + kLanes <= count; k += kLanes) apply(load(values + k));
  if (k < count) apply(load_first(values + k, count - k, values[k]));
  return {-simd::max_of(-low), simd::max_of(high) + simd::sum_of(poison)};
}

double exponentiate(const double* logits, Index count, double top, double* weights) {
  Vec sum{};
  Index k = 0;
  for (; k + kLanes <= count; k += kLanes) {
    const Vec weight = exp_of(load(logits + k) - top);
    store(weights + k, weight);
    sum += weight;
  }
  if (k < count) {
    const Vec weight = exp_of(load_first(logits + k, count - k, -kInfinity) - top);
    for (Index lane = 0; k + lane < count; ++lane) weights[k + lane] = weight[lane];
    sum += weight;
  }
  return simd::sum_of(sum);
}

void accumulate(const double* logits, Index count, double top, double scale, double* sums) {
  for (Index lane = 0; lane < kLine; lane += kLanes) {
    Vec sum{};
    Index k = lane;
    for (; k + kLanes <= count; k += kLine) {
      sum += exp_of((load(logits + k) - top) * scale);
      store(sums + k, sum);
    }
    if (k - lane >= count) continue;
    if (k < count) sum += exp_of((load_first(logits + k, count - k, -kInfinity) - top) * scale);
    store(sums + k, sum);
  }
}

Mass weigh(const double* logits, Index count, double scale) {
  constexpr Index kChains = 4;  // vectors in flight
  Vec highs[kChains];
  for (Vec& high : highs) high = splat(-kInfinity);
  Index k = 0;
  for (; k + kChains * kLanes <= count; k += kChains * kLanes) {
    for (Index i = 0; i < kChains; ++i)
      highs[i] = simd::max(highs[i], load(logits + k + i * kLanes));
  }
  double top =
      simd::max_of(simd::max(simd::max(highs[0], highs[1]), simd::max(highs[2], highs[3])));
  for (; k < count; ++k) top = logits[k] > top ? logits[k] : top;

  const double shift = top == -kInfinity ? 0.0 : top;
  Vec sum{};
  for (k = 0; k + kChains * kLanes <= count; k += kChains * kLanes) {
    Vec weights[kChains];
    for (Index i = 0; i < kChains; ++i) {
      __builtin_prefetch(logits + count + k + i * kLanes);  // the next block arrives meanwhile
      weights[i] = (load(logits + k + i * kLanes) - shift) * scale;
    }
    exp_each(weights);
    sum += (weights[0] + weights[1]) + (weights[2] + weights[3]);
  }
  for (; k < count; k += kLanes) {
    const Index lanes = count - k < kLanes ? count - k : kLanes;
    sum += exp_of((load_first(logits + k, lanes, -kInfinity) - shift) * scale);
  }
  return {top, simd::sum_of(sum)};
}

double dot(const double* left, const double* right, Index count) {
  Vec sum{};
  for (Index j = 0; j < count; j += kLanes) sum += load(left + j) * load(right + j);
  return simd::sum_of(sum);
}

double reach(const double* now, const double* then, double growth, const double* low,
             const double* high, Index count) {
  Vec sum{};
  for (Index j = 0; j < count; j += kLanes) {
    const Vec change = load(now + j) - growth * load(then + j);
    sum += simd::max(change * load(low + j), change * load(high + j));
  }
  return simd::sum_of(sum);
}

}  // namespace
}  // namespace qmart::game

template <>
const qmart::game::GibbsKernels&
qmart::kernels_for<qmart::game::GibbsKernels, qmart::simd::kIsa>() {
  static constexpr game::GibbsKernels kTable{game::combine,    game::extent, game::exponentiate,
                                             game::accumulate, game::weigh,  game::dot,
                                             game::reach};
  return kTable;
}
