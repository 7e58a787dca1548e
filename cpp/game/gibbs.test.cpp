// Every sampler against the law that std::exp gives. The draws are seeded, so no test is flaky.
#include "game/gibbs.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "base/check.test.h"
#include "base/random.h"
#include "game/block_gibbs.h"
#include "game/lazy_gibbs.h"
#include "game/quantum_gibbs.h"

namespace qmart::game {
namespace {

using Values = std::vector<double>;
using Draws = std::vector<Index>;

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
constexpr double kLastUniform = 1 - 0x1p-53;
constexpr Index kBlock = BlockGibbs::kBlock;

struct ExactLaw {
  explicit ExactLaw(const Values& logits, double scale = 1.0) : chances(logits) {
    const double top = *std::max_element(logits.begin(), logits.end());
    double total = 0;
    for (double& chance : chances) total += chance = std::exp(scale * (chance - top));
    for (double& chance : chances) chance /= total;
    log_z = scale * top + std::log(total);
  }

  Values chances;
  double log_z;
};

// Within 4 above `offset`, except that every fifth is -inf.
Values random_logits(Index size, double offset = 0) {
  Random random(size);
  Values logits(size, -kInfinity);
  for (Index k = 0; k < size; ++k) {
    if (k % 5 != 1) logits[k] = offset + 4 * random.uniform();
  }
  return logits;
}

Values counted(const Draws& draws, const ExactLaw& law) {
  Values counts(law.chances.size());
  for (const Index drawn : draws) {
    CHECK(0 <= drawn && drawn < length(counts) && law.chances[drawn] > 0);
    ++counts[drawn];
  }
  return counts;
}

// Pearson's test, with neighbours pooled into cells that expect at least `least` draws. By Laurent
// and Massart's bound on the tail of chi-squared, a true sampler fails for one seed in 10^6.
void check_frequencies(const Draws& draws, const ExactLaw& law, double least = 20) {
  const Values counts = counted(draws, law);
  const auto total = static_cast<double>(draws.size());
  double statistic = 0;
  double cells = 0;
  double seen = 0;
  double expected = 0;
  double left = total;
  for (Index k = 0; k < length(counts); ++k) {
    seen += counts[k];
    expected += total * law.chances[k];
    if (k + 1 < length(counts) && (expected < least || left - expected < least)) continue;
    statistic += (seen - expected) * (seen - expected) / expected;
    ++cells;
    left -= expected;
    seen = expected = 0;
  }
  CHECK(cells > 1);
  const double tail = std::log(1e6);
  CHECK_NEAR(statistic, 0, cells + 2 * std::sqrt(cells * tail) + 2 * tail);
}

GibbsTable table_of(const Values& logits) {
  GibbsTable table;
  std::copy(logits.begin(), logits.end(), table.stage(length(logits)));
  table.build();
  return table;
}

BlockGibbs blocks_of(const Values& logits, double scale = 1.0, int threads = 1) {
  BlockGibbs sampler;
  sampler.build(logits.data(), length(logits), scale, threads);
  return sampler;
}

Draws draws_of(const BlockGibbs& sampler, Index count, Index first = 0, int threads = 1) {
  Draws draws(count, -1);
  sampler.draw(1, first, count, draws.data(), threads);
  return draws;
}

Draws quantum_draws(const Values& logits, Index count) {
  QuantumGibbs sampler(maximum_budget(length(logits), 1e-9));
  Random random(2);
  Draws draws(count);
  for (Index& drawn : draws) {
    std::copy(logits.begin(), logits.end(), sampler.stage(length(logits)));
    drawn = sampler.draw(random);
  }
  return draws;
}

TEST(weights_are_exponentials_to_the_last_places) {
  for (const Index size : {Index{1}, Index{7}, Index{9}, kStretch + 3}) {
    test::note(std::to_string(size) + " logits");
    Values logits(size);
    for (Index k = 0; k < size; ++k) logits[k] = -700 * RandomSequence(3).uniform(k);
    logits.back() = 0;
    Values weights = logits;
    const double sum = exponentiate(weights.data(), size, 1);
    for (Index k = 0; k < size; ++k) CHECK_NEAR(weights[k] / std::exp(logits[k]), 1, 0x1p-50);
    CHECK_NEAR(std::log(sum), ExactLaw(logits).log_z, 1e-12);
  }
}

// Each index owns one interval of [0, 1), so evenly spaced uniforms miss its share by less than 1.
TEST(a_table_gives_each_index_its_share_of_the_uniforms) {
  constexpr Index kUniforms = 10000;
  for (const Index size : {1, 2, 3, 7, 8, 9, 17, 64, 101}) {
    test::note(std::to_string(size) + " logits");
    const Values logits = random_logits(size);
    const ExactLaw law(logits);
    const GibbsTable table = table_of(logits);
    CHECK_NEAR(table.law().log_z, law.log_z, 1e-13);
    Draws draws(kUniforms);
    for (Index i = 0; i < kUniforms; ++i) {
      draws[i] = table.draw((static_cast<double>(i) + 0.5) / kUniforms);
    }
    const Values counts = counted(draws, law);
    for (Index k = 0; k < size; ++k) CHECK_NEAR(counts[k], kUniforms * law.chances[k], 1);
  }
}

TEST(the_extreme_uniforms_never_draw_a_weight_of_zero) {
  Random random(4);
  for (Index size = 1; size < 3 * kBlock; size += 1 + size / 30) {
    test::note(std::to_string(size) + " logits");
    Values logits(size, -kInfinity);
    for (Index k = size / 3; k <= size / 2; ++k) logits[k] = 3 * random.uniform();
    const GibbsTable table = table_of(logits);
    BlockGibbs blocks = blocks_of(logits);
    for (const double uniform : {0.0, kLastUniform}) {
      counted({table.draw(uniform), blocks.draw(uniform, 0), blocks.draw(uniform, kLastUniform)},
              ExactLaw(logits));
    }
  }
}

// What the first lane leaves of the last uniform can round up to the whole of the second lane.
TEST(rounding_never_carries_a_draw_past_the_last_weight) {
  Random random(8);
  Values logits(3 * kLine, -kInfinity);
  logits[1] = 0;
  for (int trial = 0; trial < 200; ++trial) {
    logits[0] = -1 - random.uniform();
    logits[1 + kLine] = -1 - random.uniform();
    CHECK(table_of(logits).draw(kLastUniform) == 1 + kLine);
  }
}

TEST(blocks_follow_the_law) {
  for (const Index size : {Index{3}, kBlock - 1, kBlock + 1, 5 * kBlock + 37}) {
    for (const double scale : {1.0, 0.3}) {
      test::note(std::to_string(size) + " logits, scale " + std::to_string(scale));
      Values logits = random_logits(size);
      logits.back() = 7;  // so that the blocks differ in their largest logit
      const ExactLaw law(logits, scale);
      const BlockGibbs sampler = blocks_of(logits, scale);
      CHECK_NEAR(sampler.law().log_z, law.log_z, 1e-12);
      check_frequencies(draws_of(sampler, 20003), law);
    }
  }
}

TEST(single_draws_follow_the_law_after_an_update) {
  Values logits = random_logits(3 * kBlock + 5);
  BlockGibbs sampler = blocks_of(logits);
  Draws changed{3};
  logits[3] = 8;
  for (Index k = kBlock; k < 2 * kBlock; ++k) {
    logits[k] = -kInfinity;
    changed.push_back(k);
  }
  sampler.update(changed);
  Random random(5);
  Draws draws(2000);
  for (Index& drawn : draws) {
    const double for_block = random.uniform();
    drawn = sampler.draw(for_block, random.uniform());
  }
  CHECK_NEAR(sampler.law().log_z, ExactLaw(logits).log_z, 1e-12);
  check_frequencies(draws, ExactLaw(logits), 100);
}

TEST(extreme_logits_neither_overflow_nor_vanish) {
  const Values cases[] = {random_logits(21, 1e4),
                          random_logits(21, -1e12),
                          {-1e308, 1e308, -kInfinity, 1e308, 0},
                          {-750, 0, -1e4, -1, -kInfinity}};
  for (const Values& logits : cases) {
    test::note("first logit " + std::to_string(logits[0]));
    const ExactLaw law(logits);
    const double tolerance = 1e-14 * (1 + std::abs(law.log_z));
    CHECK_NEAR(table_of(logits).law().log_z, law.log_z, tolerance);
    CHECK_NEAR(blocks_of(logits).law().log_z, law.log_z, tolerance);
    check_frequencies(draws_of(blocks_of(logits), 5000), law);
    check_frequencies(quantum_draws(logits, 2000), law);
  }
}

TEST(logits_without_a_law_are_refused) {
  const auto check_refused = [](Values logits) {
    CHECK(test::throws<std::domain_error>([&] { table_of(logits); }));
    CHECK(test::throws<std::domain_error>([&] { blocks_of(logits); }));
    CHECK(test::throws<std::domain_error>([&] { quantum_draws(logits, 1); }));
    CHECK(test::throws<std::domain_error>([&] { exponentiate(logits.data(), length(logits), 1); }));
  };
  for (const Index size : {Index{1}, Index{11}, kBlock + 1, kStretch + 3}) {
    test::note(std::to_string(size) + " logits");
    check_refused(Values(size, -kInfinity));
    for (const double bad : {kNan, kInfinity}) {
      for (const Index k : {Index{0}, size / 2, size - 1}) {
        Values logits(size);
        logits[k] = bad;
        check_refused(logits);
      }
    }
  }
}

TEST(threads_and_batches_change_no_draw) {
  constexpr Index kDraws = 13001;
  const Values logits = random_logits(270001);
  CHECK(threads_for(2 * length(logits), 3) > 1);
  const BlockGibbs alone = blocks_of(logits, 1.0, 1);
  const BlockGibbs shared = blocks_of(logits, 1.0, 3);
  CHECK(shared.law().log_z == alone.law().log_z);
  CHECK_NEAR(shared.law().log_z, ExactLaw(logits).log_z, 1e-10);

  const Draws draws = draws_of(alone, kDraws);
  check_frequencies(draws, ExactLaw(logits), 100);
  CHECK(draws_of(shared, kDraws, 0, 3) == draws);
  CHECK(draws_of(alone, 101, kDraws - 101) == Draws(draws.end() - 101, draws.end()));
}

// Two features of scenarios spread over [-1, 1]: the place, and its square.
struct Parabola {
  explicit Parabola(Index size) : place(size), square(size) {
    for (Index k = 0; k < size; ++k) {
      place[k] = 2 * static_cast<double>(k) / static_cast<double>(size - 1) - 1;
      square[k] = place[k] * place[k];
    }
  }

  Features features(int threads) const {
    return {{place.data(), square.data()}, nullptr, length(place), threads};
  }

  // The outside outcome comes last.
  ExactLaw law(const LazyGibbs::Logits& logits) const {
    Values all(place.size() + 1, logits.log_outside);
    for (Index k = 0; k < length(place); ++k) {
      all[k] = logits.factors[0] * place[k] + logits.factors[1] * square[k];
    }
    return ExactLaw(all);
  }

  Values place;
  Values square;
};

// The laws take turns, so most proposals come from a table that was built for another. The smaller
// size has only a hot tier, and the larger one has much of its weight in the cold tier.
TEST(lazy_draws_follow_the_current_law_and_not_the_stale_one) {
  constexpr Index kDraws = 30000;
  const double factors[][kLine] = {{1.0, -0.5}, {1.5, -0.4}, {0.7, -0.9}};
  for (const Index size : {301, 9001}) {
    const Parabola parabola(size);
    const Features features = parabola.features(1);
    const LazyGibbs::Logits laws[] = {{factors[0], 1.0, -kInfinity},
                                      {factors[1], 1.3, std::log(size) - 2},
                                      {factors[2], 1.1, -kInfinity}};
    LazyGibbs sampler(features);
    Random random(6);
    Draws draws[3];
    for (Index i = 0; i < 3 * kDraws; ++i) {
      const LazyGibbs::Draw drawn = sampler.draw(laws[i % 3], random, 1);
      const bool outside = drawn.scenario == LazyGibbs::kOutside;
      CHECK(outside || drawn.features[0] == parabola.place[drawn.scenario]);
      draws[i % 3].push_back(outside ? size : drawn.scenario);
    }
    CHECK(sampler.proposals() > 3 * kDraws && sampler.passes() < kDraws / 10);
    for (Index j = 0; j < 3; ++j) {
      test::note(std::to_string(size) + " scenarios, law " + std::to_string(j));
      check_frequencies(draws[j], parabola.law(laws[j]), 3000);
    }
  }
}

TEST(lazy_logits_without_a_law_are_refused) {
  const Parabola parabola(11);
  const Features features = parabola.features(1);
  LazyGibbs sampler(features);
  Random random(9);
  const double factors[kLine] = {1, 1};
  CHECK(
      test::throws<std::domain_error>([&] { sampler.draw({factors, 1.0, kInfinity}, random, 1); }));
}

TEST(lazy_draws_follow_a_leap_in_the_logits_on_any_number_of_threads) {
  const Parabola parabola(140001);
  CHECK(threads_for(4 * length(parabola.place), 3) > 1);
  const double before[kLine] = {1e6, 0};
  const double after[kLine] = {-1e5, -1e5};
  const auto draws_on = [&](int threads) {
    const Features features = parabola.features(threads);
    LazyGibbs sampler(features);
    Random random(7);
    CHECK(sampler.draw({before, 1.0, -kInfinity}, random, threads).scenario == 140000);
    Draws draws(2000);
    for (Index& drawn : draws)
      drawn = sampler.draw({after, 2.0, -kInfinity}, random, threads).scenario;
    return draws;
  };
  const Draws draws = draws_on(1);
  check_frequencies(draws, parabola.law({after, 2.0, -kInfinity}), 100);
  CHECK(draws_on(3) == draws);
}

}  // namespace
}  // namespace qmart::game
