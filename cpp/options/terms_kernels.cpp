#include "options/terms_kernels.h"

#include "base/simd.h"

// The compiler vectorises these loops as they stand, since no sum runs along one.
namespace qmart::options {
namespace {

double payoff(double slope, double level, double floor, double price) {
  const double line = slope * price + level;
  return floor > line ? floor : line;
}

void columns(const Terms& terms, const double* prices, Index count, double* out) {
  const auto [slope, level, floor, assets] = terms;
  for (Index k = 0; k < count; ++k) {
    const double price = prices[k];
    double* __restrict column = out + k * assets;
    for (Index i = 0; i < assets; ++i) column[i] = payoff(slope[i], level[i], floor[i], price);
  }
}

template <class Payoff>
void add(double weight, const Payoff& paid, Index count, double* __restrict values,
         double* __restrict sizes) {
  for (Index j = 0; j < count; ++j) {
    const double term = weight * paid(j);
    values[j] += term;
    sizes[j] += __builtin_fabs(term);
  }
}

void by_asset(const Terms& terms, const double* prices, const double* weights, Index count,
              Sums out) {
  for (Index i = 0; i < terms.count; ++i) out.values[i] = out.sizes[i] = 0.0;
  for (Index k = 0; k < count; ++k) {
    const auto paid = [terms, price = prices[k]](Index i) {
      return payoff(terms.slope[i], terms.level[i], terms.floor[i], price);
    };
    add(weights[k], paid, terms.count, out.values, out.sizes);
  }
}

void by_price(const Terms& terms, const double* units, const double* prices, Index count,
              Sums out) {
  for (Index k = 0; k < count; ++k) out.values[k] = out.sizes[k] = 0.0;
  for (Index i = 0; i < terms.count; ++i) {
    if (units[i] == 0.0) continue;
    const auto paid = [prices, slope = terms.slope[i], level = terms.level[i],
                       floor = terms.floor[i]](Index k) {
      return payoff(slope, level, floor, prices[k]);
    };
    add(units[i], paid, count, out.values, out.sizes);
  }
}

}  // namespace
}  // namespace qmart::options

template <>
const qmart::options::TermsKernels&
qmart::kernels_for<qmart::options::TermsKernels, qmart::simd::kIsa>() {
  static constexpr options::TermsKernels kTable{options::columns, options::by_asset,
                                                options::by_price};
  return kTable;
}
