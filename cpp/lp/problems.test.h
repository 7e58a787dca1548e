// Small problems for a master, and checks that prove each answer from the problem alone: an optimum
// by feasibility and a duality gap of 0, and the other outcomes by their certificates.
#pragma once

#include <algorithm>
#include <vector>

#include "base/check.test.h"
#include "base/random.h"
#include "lp/simplex.h"

namespace qmart::lp {

using Values = std::vector<double>;

constexpr double kSlack = 1e-9;  // for costs and scaled quotes of about 1

struct Problem {
  Values bid;
  Values ask;
  Values payoffs;  // a row for each scenario
  Values costs;
  Values scales = Values(bid.size(), 1.0);

  Index assets() const { return length(bid); }
  Index scenarios() const { return length(costs); }
  const double* row(Index scenario) const { return &payoffs[scenario * assets()]; }
};

// A bond, and assets quoted around their prices under a measure on the first `support` scenarios.
// Every third asset has an exact price.
inline Problem random_problem(Index assets, Index scenarios, Index support, std::uint64_t seed) {
  Random random(seed);
  Problem problem{Values(assets), Values(assets), Values(scenarios * assets), Values(scenarios)};
  for (double& payoff : problem.payoffs) payoff = 3 * random.uniform() - 1;
  for (double& cost : problem.costs) cost = 2 * random.uniform() - 1;
  for (Index k = 0; k < scenarios; ++k) problem.payoffs[k * assets] = 1;
  for (Index i = 0; i < assets; ++i) {
    double price = 0;
    for (Index k = 0; k < support; ++k) price += problem.row(k)[i] / static_cast<double>(support);
    const double spread = i % 3 == 0 ? 0 : 0.05 * random.uniform();
    problem.bid[i] = price - spread;
    problem.ask[i] = price + spread;
  }
  return problem;
}

// A bond at 1 and a stock that ends at 0, 1, ..., 10, with a call struck at 4 as the claim.
inline Problem call_problem(double bid, double ask) {
  Problem problem{{1, bid}, {1, ask}, {}, {}};
  for (int stock = 0; stock <= 10; ++stock) {
    problem.payoffs.insert(problem.payoffs.end(), {1.0, static_cast<double>(stock)});
    problem.costs.push_back(std::max(stock - 4, 0));
  }
  return problem;
}

inline void add(Simplex& simplex, const Problem& problem, Index count) {
  const Index first = simplex.columns();
  simplex.add({problem.row(first), count, problem.assets()}, &problem.costs[first]);
}

inline Simplex posed(const Problem& problem, Index scenarios) {
  Simplex simplex(problem.bid.data(), problem.ask.data(), problem.scales.data(), problem.assets());
  add(simplex, problem, scenarios);
  return simplex;
}

inline void solve(Simplex& simplex, int threads = 1, double seconds = kInfinity) {
  simplex.solve(seconds, [threads] { return threads; });
}

inline Simplex solved(const Problem& problem, int threads = 1) {
  Simplex simplex = posed(problem, problem.scenarios());
  solve(simplex, threads);
  return simplex;
}

inline double value_of(const Atoms& atoms, const double* values, Index stride) {
  double value = 0;
  for (Index j = 0; j < length(atoms.columns); ++j) {
    CHECK(atoms.weights[j] > 0);
    value += atoms.weights[j] * values[atoms.columns[j] * stride];
  }
  return value;
}

inline double price_of(const Values& portfolio, const Problem& problem) {
  double price = 0;
  for (Index i = 0; i < problem.assets(); ++i) {
    if (portfolio[i] == 0) continue;  // its quote may be infinite
    price += portfolio[i] * (portfolio[i] > 0 ? problem.ask : problem.bid)[i];
  }
  return price;
}

inline double payoff_of(const Values& portfolio, const double* payoffs) {
  double payoff = 0;
  for (Index i = 0; i < length(portfolio); ++i) payoff += portfolio[i] * payoffs[i];
  return payoff;
}

inline void check_feasible(const Atoms& measure, const Problem& problem) {
  for (Index i = 0; i < problem.assets(); ++i) {
    const double price = value_of(measure, &problem.payoffs[i], problem.assets());
    const double nearest = std::clamp(price, problem.bid[i], problem.ask[i]);
    CHECK_NEAR((price - nearest) * problem.scales[i], 0, kSlack);
  }
}

// Returns the optimum over the scenarios added so far.
inline double check_optimal(const Simplex& simplex, const Problem& problem) {
  CHECK(simplex.status() == Status::optimal);
  check_feasible(simplex.measure(), problem);
  const Values hedge = simplex.portfolio();
  for (Index k = 0; k < simplex.columns(); ++k) {
    CHECK(payoff_of(hedge, problem.row(k)) >= problem.costs[k] - kSlack);
  }
  const double value = value_of(simplex.measure(), problem.costs.data(), 1);
  CHECK_NEAR(price_of(hedge, problem), value, kSlack);
  return value;
}

inline void check_arbitrage(const Simplex& simplex, const Problem& problem) {
  CHECK(simplex.status() == Status::infeasible);
  const Values arbitrage = simplex.portfolio();
  for (Index k = 0; k < simplex.columns(); ++k) {
    CHECK(payoff_of(arbitrage, problem.row(k)) >= -kSlack);
  }
  CHECK(price_of(arbitrage, problem) < -100 * kSlack);
}

inline void check_identical(const Simplex& one, const Simplex& other) {
  CHECK(one.status() == other.status());
  CHECK(one.pivots() == other.pivots());
  CHECK(one.portfolio() == other.portfolio());
  CHECK(one.measure().columns == other.measure().columns);
  CHECK(one.measure().weights == other.measure().weights);
}

}  // namespace qmart::lp
