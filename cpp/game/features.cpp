#include "game/features.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "base/dispatch.h"
#include "game/gibbs.h"

namespace qmart::game {
namespace {

constexpr Index kBlock = 2048;  // scenarios whose running sums fit the first-level cache

}  // namespace

Features::Features(std::vector<const double*> rows, const double* scales, Index scenarios,
                   int threads)
    : rows_(std::move(rows)),
      scales_(scales),
      scenarios_(scenarios),
      low_(padded(count())),
      high_(padded(count())) {
  const auto& kernel = kernels<GibbsKernels>();
  parallel_for(count(), threads_for(count() * scenarios, threads), [&](Index j) {
    alignas(64) double values[kBlock];
    const Term term{rows_[j], 1.0};
    Interval all{kInfinity, -kInfinity};
    for (Index start = 0; start < scenarios; start += kBlock) {
      const Index size = std::min(kBlock, scenarios - start);
      kernel.combine(&term, 1, scales, start, size, values);
      const Interval part = kernel.extent(values, size);
      if (!std::isfinite(part.low) || !std::isfinite(part.high)) {
        throw std::domain_error("an entry of the game is not a finite number");
      }
      all = {std::min(all.low, part.low), std::max(all.high, part.high)};
    }
    low_[j] = all.low;
    high_[j] = all.high;
  });
}

void Features::read(Index scenario, double* out) const {
  const double scale = scales_ == nullptr ? 1.0 : scales_[scenario];
  for (Index j = 0; j < count(); ++j) out[j] = rows_[j][scenario] * scale;
}

std::vector<Term> Features::terms_of(const double* factors) const {
  std::vector<Term> terms;
  terms.reserve(count());
  for (Index j = 0; j < count(); ++j) {
    if (factors[j] != 0.0) terms.push_back({rows_[j], factors[j]});
  }
  return terms;
}

void Features::combine(const double* factors, double* out, BlockGibbs& law, int threads) const {
  const auto kernel = kernels<GibbsKernels>().combine;
  const std::vector<Term> terms = terms_of(factors);
  law.build(out, scenarios_, 1.0, length(terms) + 2, threads, [&](Index start, Index size) {
    kernel(terms.data(), length(terms), scales_, start, size, out + start);
  });
}

void Features::combine(const double* factors, double* out, int threads) const {
  const auto& kernel = kernels<GibbsKernels>();
  const std::vector<Term> terms = terms_of(factors);
  for_stretches(scenarios_, length(terms) + 1, threads, [&](Index first, Index size) {
    for (Index start = first; start < first + size; start += kBlock) {
      kernel.combine(terms.data(), length(terms), scales_, start,
                     std::min(kBlock, first + size - start), out + start);
    }
  });
}

}  // namespace qmart::game
