#include "lp/newton.h"

#include <cmath>

#include "lp/problems.test.h"

namespace qmart::lp {
namespace {

void run_stages(Newton& newton, double seconds = kInfinity) {
  for (int stage = 0; stage < 16; ++stage) {
    newton.stiffen(2.0, 1e-6);
    while (newton.is_running()) newton.solve(seconds);
  }
}

TEST(a_gram_matrix_solves_its_own_equations) {
  for (const Index size : {1, 7, 8, 17, 24, 41, 70}) {
    test::note(std::to_string(size) + " rows");
    Random random(size);
    std::vector<Buffer> vectors(2 * size + 70, Buffer(padded(size)));
    std::vector<const double*> all;
    for (Buffer& vector : vectors) {
      for (Index i = 0; i < size; ++i) vector[i] = random.uniform() - 0.5;
      if (size > 5) vector[5] = vector[2];  // a row that depends on another
      all.push_back(vector.data());
    }
    Gram gram(size);
    gram.add(all, 2.0);
    gram.add({all[0], all[1]}, -2.0);
    const auto times = [&](const Buffer& unknowns) {
      Buffer product(padded(size));
      for (Index v = 2; v < length(vectors); ++v) {
        const double along = payoff_of({unknowns.begin(), unknowns.end()}, all[v]);
        for (Index i = 0; i < size; ++i) product[i] += 2.0 * along * all[v][i];
      }
      return product;
    };
    const Buffer wanted = times(vectors[0]);
    Buffer solution = wanted;
    gram.factor();
    gram.solve(solution.data());
    const Buffer found = times(solution);
    for (Index i = 0; i < size; ++i) CHECK_NEAR(found[i], wanted[i], 1e-10);
  }
}

TEST(newtons_hedge_is_nearly_optimal_and_saves_most_pivots) {
  const Problem problem = random_problem(40, 1500, 1500, 1);
  const Simplex cold = solved(problem);
  const double optimum = check_optimal(cold, problem);

  Simplex simplex = posed(problem, 500);
  Newton newton(simplex);
  newton.stiffen(1.0, 0.1);
  newton.solve(kInfinity);
  add(simplex, problem, 1000);
  run_stages(newton);
  CHECK_NEAR(price_of(newton.portfolio(), problem), optimum, 1e-3);

  newton.hand_over();
  solve(simplex);
  CHECK_NEAR(check_optimal(simplex, problem), optimum, kSlack);
  CHECK(2 * simplex.pivots() < cold.pivots());
}

TEST(pauses_change_no_step) {
  const Problem problem = random_problem(9, 200, 200, 2);
  Simplex simplex = posed(problem, problem.scenarios());
  Newton whole(simplex);
  Newton paused(simplex);
  run_stages(whole);
  run_stages(paused, 0.0);
  CHECK(whole.portfolio() == paused.portfolio());
}

TEST(the_simplex_recovers_from_any_start) {
  const Problem problem = random_problem(12, 150, 150, 3);
  const double optimum = check_optimal(solved(problem), problem);
  Random random(4);
  for (const double size : {0.0, 1e-12, 0.01, 1e9, kInfinity, std::nan("")}) {
    test::note("weights of " + std::to_string(size));
    Values weights(problem.scenarios());
    for (double& weight : weights) weight = size * (random.uniform() - 0.3);
    Simplex simplex = solved(problem);
    simplex.start_from(weights, Buffer(padded(problem.assets())));
    solve(simplex);
    CHECK_NEAR(check_optimal(simplex, problem), optimum, kSlack);
  }
}

TEST(a_warm_start_hides_no_arbitrage) {
  const Problem problem = call_problem(10.5, 11);
  Simplex simplex = posed(problem, problem.scenarios());
  Newton newton(simplex);
  run_stages(newton);
  newton.hand_over();
  solve(simplex);
  check_arbitrage(simplex, problem);
}

}  // namespace
}  // namespace qmart::lp
