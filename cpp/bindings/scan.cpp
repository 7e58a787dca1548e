#include "lp/scan.h"

#include <algorithm>
#include <tuple>
#include <vector>

#include "bindings/bindings.h"

namespace qmart::bindings {
namespace {

py::tuple summarise(const Doubles& payoffs, int threads) {
  const Matrix matrix = as_matrix(payoffs);
  const auto rows = without_gil([&] { return lp::summarise(matrix, threads); });
  Doubles values({Index{3}, matrix.rows});
  Indices extremes({Index{2}, matrix.rows});
  for (Index i = 0; i < matrix.rows; ++i) {
    values.mutable_at(0, i) = rows[i].low;
    values.mutable_at(1, i) = rows[i].high;
    values.mutable_at(2, i) = rows[i].mean;
    extremes.mutable_at(0, i) = rows[i].lowest;
    extremes.mutable_at(1, i) = rows[i].highest;
  }
  return py::make_tuple(values, extremes);
}

py::list scan(const Doubles& payoffs,
              const std::vector<std::tuple<Doubles, Doubles, double>>& questions,
              const Doubles& weights, Index stretches, int threads) {
  const Matrix matrix = as_matrix(payoffs);
  require(stretches > 0, "a scan needs a stretch");
  std::vector<lp::Probe> probes;
  probes.reserve(questions.size());
  for (const auto& [hedge, claim, factor] : questions) {
    probes.push_back({as_vector(hedge, matrix.rows), as_vector(claim, matrix.columns), factor});
  }
  const double* sizes = as_vector(weights, matrix.rows);
  py::list answers;
  for (const lp::Findings& found :
       without_gil([&] { return lp::scan(matrix, probes, sizes, stretches, threads); })) {
    answers.append(py::make_tuple(found.absolute, found.relative, to_array(found.scenarios)));
  }
  return answers;
}

Doubles gather(const Doubles& payoffs, const Indices& scenarios, int threads) {
  const Matrix matrix = as_matrix(payoffs);
  const Index* first = scenarios.data();
  const Index count = scenarios.size();
  require(std::all_of(first, first + count, [&](Index k) { return 0 <= k && k < matrix.columns; }),
          "a scenario is out of range");
  Doubles columns({count, matrix.rows});
  double* out = columns.mutable_data();
  without_gil([&] { lp::gather(matrix, first, count, out, threads); });
  return columns;
}

void bind(py::module_& module) {
  module.def("summarise", summarise);
  module.def("scan", scan);
  module.def("gather", gather);
}

const Part part("scan", bind);

}  // namespace
}  // namespace qmart::bindings
