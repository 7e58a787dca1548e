#include "quantum/gibbs_queries.h"

#include <algorithm>
#include <cmath>

namespace qmart::quantum {
namespace {

constexpr double kGrowth = 6.0 / 5.0;
constexpr std::uint64_t kStream = 0x71756172;  // apart from the game's own random numbers

}  // namespace

Index amplify(double probability, Index size, Random& random) {
  const double theta = std::asin(std::sqrt(probability));
  const double full_range = std::sqrt(static_cast<double>(size));
  Index queries = 0;
  for (double reach = 1.0;; reach = std::min(kGrowth * reach, full_range)) {
    // The whole and fractional parts are independent: one is the length, one the measurement.
    const double drawn = random.uniform() * std::ceil(reach);
    const auto iterations = static_cast<Index>(drawn);
    const double uniform = drawn - static_cast<double>(iterations);
    queries += 2 * iterations + 1;
    const double angle = static_cast<double>(2 * iterations + 1) * theta;
    if (uniform >= angle * angle) continue;  // sin(x) <= x spares most attempts their sine
    const double amplitude = std::sin(angle);
    if (uniform < amplitude * amplitude) return queries;
  }
}

GibbsQueries::GibbsQueries(std::uint64_t seed, bool fresh)
    : random_(seed, kStream), fresh_(fresh) {}

void GibbsQueries::observe(const game::Sample& sample) {
  if (sample.player != game::Player::column) return;
  // Both upper ends carry the same allowance for drift, which cancels in their difference.
  const game::Law law = fresh_ ? sample.exact() : game::Law{sample.log_z.high, sample.top.high};
  const auto size = static_cast<double>(sample.size);
  const double weight = std::fmin(std::fmax(std::exp(law.log_z - law.top), 1.0), size);
  amplification_queries_ += amplify(weight / size, sample.size, random_);
  ++states_[sample.size];
}

}  // namespace qmart::quantum
