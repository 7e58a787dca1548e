#include "game/gibbs_kernels.h"

#include "base/simd.h"

namespace qmart::game {
namespace {

using simd::Bits;
using simd::kLanes;
using simd::load;
using simd::load_first;
using simd::splat;
using simd::store;
using simd::Vec;

constexpr Index kAhead = 128;  // doubles to prefetch: the hardware stops at each page

// exp(x) for x <= 0, to within two units in the last place: 2^n times a Taylor polynomial.
inline Vec exp_of(Vec x) {
  constexpr double kLeast = -708.0;
  constexpr double kLog2E = 0x1.71547652b82fep0;
  constexpr double kLn2High = 0x1.62e42feep-1;  // short, so that n times it is exact
  constexpr double kLn2Low = 0x1.a39ef35793c76p-33;
  constexpr double kShift =
      0x1.8p52 + 1023;  // adding it leaves n's biased exponent in the low bits
  const Vec clamped = simd::max(splat(kLeast), x);
  const Vec shifted = clamped * kLog2E + kShift;
  const Vec n = shifted - kShift;
  const Vec r = clamped - n * kLn2High - n * kLn2Low;
  const Vec r2 = r * r;
  const Vec r4 = r2 * r2;
  const Vec from2 = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
  const Vec from6 = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
  const Vec from10 =
      (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800));
  const Vec series = 1.0 + (r + r2 * (from2 + r4 * (from6 + r4 * from10)));
  const Vec power = reinterpret_cast<Vec>((reinterpret_cast<Bits>(shifted) & 0x7ff) << 52);
  return x < kLeast ? Vec{} : series * power;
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

void exponentiate(const double* logits, Index count, double top, double* weights, double* sums) {
  for (Index first = 0; first < count; first += kGroup) {
    const Index end = first + kGroup < count ? first + kGroup : count;
    Vec sum{};
    Index k = first;
    for (; k + kLanes <= end; k += kLanes) {
      const Vec weight = exp_of(load(logits + k) - top);
      store(weights + k, weight);
      sum += weight;
    }
    if (k < end) {
      const Vec weight = exp_of(load_first(logits + k, end - k, -kInfinity) - top);
      for (Index lane = 0; k + lane < end; ++lane) weights[k + lane] = weight[lane];
      sum += weight;
    }
    sums[first / kGroup] = simd::sum_of(sum);
  }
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
  static constexpr game::GibbsKernels kTable{game::combine, game::extent, game::exponentiate,
                                             game::dot, game::reach};
  return kTable;
}
