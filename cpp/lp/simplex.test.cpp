#include "lp/simplex.h"

#include <algorithm>
#include <cmath>

#include "base/check.test.h"
#include "base/random.h"
#include "base/threads.h"
#include "lp/problems.test.h"
#include "lp/ratio_test.h"

namespace qmart::lp {
namespace {

// The method recovers from a step that is too long, so its answers would not show one.
TEST(a_step_ends_at_the_first_bound_and_prefers_the_faster_of_a_tie) {
  const auto stop_with = [](double distance) {
    RatioTest ratios;
    ratios.start(0.0);
    ratios.consider({Variable::Kind::row, 0}, 0, 8, -1, distance);
    ratios.consider({Variable::Kind::row, 1}, 3, -2, 1, 4);  // at its bound after a step of 1
    return ratios.finish(1.0);
  };
  CHECK(stop_with(4).variable.index == 0 && stop_with(4).step == 0.5 && stop_with(4).at_high);
  CHECK(stop_with(9).variable.index == 1 && stop_with(9).step == 1 && !stop_with(9).at_high);
  CHECK(stop_with(8 + 1e-12).variable.index == 0);
}

TEST(a_call_lies_between_its_intrinsic_value_and_its_chord) {
  Problem problem = call_problem(4.5, 5.5);
  Simplex simplex = solved(problem);
  CHECK_NEAR(check_optimal(simplex, problem), 0.6 * 5.5, kSlack);

  for (double& cost : problem.costs) cost = -cost;
  simplex.set_costs(problem.costs.data());
  solve(simplex);
  CHECK_NEAR(check_optimal(simplex, problem), -(4.5 - 4), kSlack);
}

TEST(random_problems_have_no_duality_gap) {
  for (const Index assets : {1, 2, 7, 8, 9, 33}) {
    for (const Index scenarios : {1, 5, 63, 65, 700}) {
      test::note(std::to_string(assets) + " x " + std::to_string(scenarios));
      const Problem problem = random_problem(assets, scenarios, scenarios, assets + scenarios);
      check_optimal(solved(problem), problem);
    }
  }
}

// The basis outgrows its first storage, and is inverted afresh on the way.
TEST(a_large_basis_has_no_duality_gap) {
  const Problem problem = random_problem(100, 500, 500, 8);
  const Simplex simplex = solved(problem);
  check_optimal(simplex, problem);
  CHECK(length(simplex.measure().columns) > 64);
}

// With so few duals that are not 0, gains are summed over those alone.
TEST(quotes_that_do_not_bind_change_nothing) {
  constexpr Index kAssets = 40;
  const Problem call = call_problem(4.5, 5.5);
  Problem problem = random_problem(kAssets, call.scenarios(), 1, 9);
  for (Index i = 0; i < kAssets; ++i) {
    problem.bid[i] = i < 2 ? call.bid[i] : -2;
    problem.ask[i] = i < 2 ? call.ask[i] : 3;
  }
  for (Index k = 0; k < call.scenarios(); ++k) problem.payoffs[k * kAssets + 1] = call.row(k)[1];
  problem.costs = call.costs;
  CHECK_NEAR(check_optimal(solved(problem), problem), 0.6 * 5.5, kSlack);
}

TEST(the_units_of_an_asset_do_not_change_the_optimum) {
  Problem problem = random_problem(9, 200, 200, 1);
  const double optimum = check_optimal(solved(problem), problem);
  for (Index i = 0; i < problem.assets(); ++i) {
    const double unit = std::pow(1e3, i - 4);
    problem.bid[i] *= unit;
    problem.ask[i] *= unit;
    problem.scales[i] /= unit;
    for (Index k = 0; k < problem.scenarios(); ++k)
      problem.payoffs[k * problem.assets() + i] *= unit;
  }
  CHECK_NEAR(check_optimal(solved(problem), problem), optimum, kSlack);
}

TEST(infeasible_quotes_give_an_arbitrage) {
  for (const Index assets : {3, 8, 21}) {
    test::note(std::to_string(assets) + " assets");
    // The last asset pays what the one before does, and is bid above that one's ask.
    Problem problem = random_problem(assets, 300, 300, assets);
    for (Index end = assets; end <= length(problem.payoffs); end += assets) {
      problem.payoffs[end - 1] = problem.payoffs[end - 2];
    }
    problem.bid.back() = problem.ask[assets - 2] + 1e-5;
    problem.ask.back() = kInfinity;
    check_arbitrage(solved(problem), problem);
  }
}

TEST(a_quote_missed_by_rounding_is_no_arbitrage) {
  Problem problem = call_problem(10 + 3e-9, 11);  // the stock never pays more than 10
  problem.scales[1] = 0.1;                        // the tolerance of 1e-9 is on scaled quotes
  const Simplex simplex = solved(problem);
  CHECK(simplex.status() == Status::optimal);
  check_feasible(simplex.measure(), problem);
  CHECK_NEAR(value_of(simplex.measure(), problem.costs.data(), 1), 6, 1e-8);

  problem.bid[1] = 10 + 3e-8;
  CHECK(solved(problem).status() == Status::infeasible);
  problem.bid[1] = 10 + 1e-5;
  check_arbitrage(solved(problem), problem);
}

TEST(an_unbounded_problem_gives_a_ray) {
  for (const Index assets : {2, 8, 21}) {
    test::note(std::to_string(assets) + " assets");
    // A last scenario that cancels the first two in every asset, and leaves a profit.
    Problem problem = random_problem(assets, 100, 100, assets);
    for (Index i = 0; i < assets; ++i) {
      problem.payoffs.push_back(-5 * (problem.row(0)[i] + problem.row(1)[i]));
    }
    problem.costs.push_back(1 - 5 * (problem.costs[0] + problem.costs[1]));

    const Simplex simplex = solved(problem);
    CHECK(simplex.status() == Status::unbounded);
    check_feasible(simplex.measure(), problem);
    const double profit = value_of(simplex.ray(), problem.costs.data(), 1);
    CHECK(profit > 0);
    for (Index i = 0; i < assets; ++i) {
      CHECK_NEAR(value_of(simplex.ray(), &problem.payoffs[i], assets) / profit, 0, kSlack);
    }
  }
}

// On this problem of Beale's, the textbook rule cycles.
TEST(beales_example_ends_at_its_optimum) {
  const Problem problem{Values(3, -kInfinity),
                        {0, 0, 1},
                        {0.25, 0.5, 0, -60, -90, 0, -0.04, -0.02, 1, 9, 3, 0},
                        {0.75, -150, 0.02, -6}};
  CHECK_NEAR(check_optimal(solved(problem), problem), 0.05, kSlack);
}

// Half of every basis has weight 0, and one row is redundant.
TEST(an_assignment_follows_the_rearrangement_inequality) {
  constexpr Index kSide = 20;
  Problem problem{
      Values(2 * kSide, 1), Values(2 * kSide, 1), Values(2 * kSide * kSide * kSide), {}};
  double sorted = 0;
  for (Index i = 0; i < kSide; ++i) {
    for (Index j = 0; j < kSide; ++j) {
      double* payoffs = &problem.payoffs[problem.scenarios() * problem.assets()];
      payoffs[i] = payoffs[kSide + j] = 1;
      problem.costs.push_back(static_cast<double>(i * j) / (kSide * kSide));
      if (i == j) sorted += problem.costs.back();
    }
  }
  CHECK_NEAR(check_optimal(solved(problem), problem), sorted, kSlack);
}

// Only scenario 0 meets the quotes, so pivots go nowhere until the vertex is perturbed.
TEST(a_perturbed_vertex_returns_to_the_given_quotes) {
  for (const double side : {1.0, -1.0}) {
    Problem problem = random_problem(120, 200, 1, 10);
    for (Index i = 1; i < problem.assets(); ++i) {
      problem.payoffs[i] = 0;
      for (Index k = 1; k < problem.scenarios(); ++k) {
        double& payoff = problem.payoffs[k * problem.assets() + i];
        payoff = side * (payoff - 0.42);
      }
      problem.bid[i] = side > 0 ? -kInfinity : 0;
      problem.ask[i] = side > 0 ? 0 : kInfinity;
    }
    problem.costs[0] = -1;
    CHECK_NEAR(check_optimal(solved(problem), problem), -1, kSlack);
  }
}

// The only feasible point is a vertex at which all weights but one are 0.
TEST(prices_that_leave_one_measure_give_its_value) {
  Problem problem = random_problem(70, 120, 1, 2);
  problem.bid = problem.ask = Values(problem.row(0), problem.row(1));
  problem.costs[0] = -1;
  const Simplex simplex = solved(problem);
  CHECK_NEAR(check_optimal(simplex, problem), -1, kSlack);
}

TEST(scenarios_can_be_added_between_solves) {
  const Problem problem = random_problem(12, 603, 603, 3);
  Simplex simplex = posed(problem, 3);
  solve(simplex);
  check_arbitrage(simplex, problem);
  while (simplex.columns() < problem.scenarios()) {
    add(simplex, problem, 150);
    solve(simplex);
    check_optimal(simplex, problem);
  }

  // The next solve starts from this vertex, so scenarios that it has seen need no pivot.
  const Index pivots = simplex.pivots();
  simplex.add({problem.row(0), problem.scenarios(), problem.assets()}, problem.costs.data());
  solve(simplex);
  CHECK(simplex.status() == Status::optimal && simplex.pivots() == pivots);
}

TEST(quotes_can_be_added_between_solves) {
  const Problem all = random_problem(11, 300, 300, 4);
  Problem known = all;
  std::fill(known.bid.begin() + 1, known.bid.end(), -kInfinity);
  std::fill(known.ask.begin() + 1, known.ask.end(), kInfinity);
  known.scales = {1, 0.5, 2, 0.5, 2, 0.5, 2, 0.5, 2, 0.5, 0};
  Simplex simplex = solved(known);
  for (const Index asset : {-1, 0, 10, 11}) CHECK(!simplex.can_quote(asset));

  for (Index asset = 1; asset < 9; ++asset) {
    CHECK(simplex.can_quote(asset));
    simplex.quote(asset, known.bid[asset] = all.bid[asset], known.ask[asset] = all.ask[asset]);
    CHECK(!simplex.can_quote(asset));
    solve(simplex);
    check_optimal(simplex, known);
  }
  simplex.quote(9, known.bid[9] = 3, known.ask[9] = 4);  // more than it ever pays
  solve(simplex);
  check_arbitrage(simplex, known);
}

TEST(a_copy_continues_alone_and_outlives_its_original) {
  const Problem problem = random_problem(10, 800, 400, 5);
  Problem opposite = problem;
  for (double& cost : opposite.costs) cost = -cost;
  const auto first_half = [&] {
    Simplex simplex = posed(problem, 400);
    solve(simplex);
    return simplex;
  };

  std::vector<Simplex> copies;
  {
    Simplex original = first_half();
    copies.push_back(original);
    original.set_costs(opposite.costs.data());
    add(original, opposite, 300);
    solve(original);
    check_optimal(original, opposite);
  }
  copies.push_back(first_half());  // one that was never copied
  for (Simplex& simplex : copies) {
    add(simplex, problem, 400);
    solve(simplex);
    check_optimal(simplex, problem);
  }
  check_identical(copies[0], copies[1]);
}

TEST(pausing_changes_nothing) {
  const Problem problem = random_problem(20, 500, 500, 6);
  Simplex paused = posed(problem, problem.scenarios());
  Index calls = 0;
  for (; paused.status() == Status::running; ++calls) solve(paused, 1, -1.0);
  CHECK(calls > paused.pivots());
  check_optimal(paused, problem);
  check_identical(paused, solved(problem));
}

TEST(threads_change_nothing) {
  const Problem problem = random_problem(32, 20000, 20000, 7);
  CHECK(threads_for(length(problem.payoffs), 3) > 1);
  const Simplex alone = solved(problem, 1);
  check_optimal(alone, problem);
  check_identical(solved(problem, 3), alone);
}

}  // namespace
}  // namespace qmart::lp
