#include "lp/simplex.h"

#include <algorithm>
#include <atomic>
#include <vector>

#include "base/threads.h"
#include "bindings/bindings.h"

namespace qmart::bindings {
namespace {

using lp::Simplex;

py::tuple to_tuple(const lp::Atoms& atoms) {
  return py::make_tuple(to_array(atoms.columns), to_array(atoms.weights));
}

const char* status(const Simplex& simplex) {
  constexpr const char* kNames[] = {"running", "optimal", "infeasible", "unbounded", "stalled"};
  return kNames[static_cast<int>(simplex.status())];
}

void bind_simplex(py::module_& module) {
  py::class_<Simplex>(module, "Simplex")
      .def(py::init([](const Doubles& bid, const Doubles& ask, const Doubles& scales) {
        const Index assets = bid.size();
        return Simplex(bid.data(), as_vector(ask, assets), as_vector(scales, assets), assets);
      }))
      .def("copy", [](const Simplex& simplex) { return simplex; })
      .def("add",
           [](Simplex& simplex, const Doubles& payoffs, const Doubles& costs) {
             const Matrix matrix = as_matrix(payoffs);
             require(matrix.columns == simplex.assets(), "a scenario has the wrong length");
             const double* values = as_vector(costs, matrix.rows);
             without_gil([&] { simplex.add(matrix, values); });
           })
      .def("set_costs",
           [](Simplex& simplex, const Doubles& costs) {
             simplex.set_costs(as_vector(costs, simplex.columns()));
           })
      .def("quote",
           [](Simplex& simplex, Index asset, double bid, double ask) {
             require(simplex.can_quote(asset), "only an asset with a scale and no quote takes one");
             simplex.quote(asset, bid, ask);
           })
      .def("solve_until_binding",
           [](Simplex& simplex, Index count, double seconds) {
             without_gil([&] { simplex.solve(seconds, [] { return 1; }, count); });
           })
      .def_property_readonly("binding", &Simplex::binding)
      .def_property_readonly("status", status)
      .def_property_readonly("pivots", &Simplex::pivots)
      .def("portfolio", [](const Simplex& simplex) { return to_array(simplex.portfolio()); })
      .def("measure", [](const Simplex& simplex) { return to_tuple(simplex.measure()); })
      .def("ray", [](const Simplex& simplex) { return to_tuple(simplex.ray()); });

  module.def("solve", [](const std::vector<Simplex*>& problems, double seconds, int threads) {
    without_gil([&] {
      // The problems that are left share the threads of those that have ended.
      std::atomic<int> left{static_cast<int>(problems.size())};
      parallel_for(length(problems), threads, [&](Index i) {
        problems[i]->solve(seconds, [&] { return std::max(threads / left, 1); });
        --left;
      });
    });
  });
}

const Part simplex_part("simplex", bind_simplex);

}  // namespace
}  // namespace qmart::bindings
