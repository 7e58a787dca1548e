#include "lp/newton.h"

#include <vector>

#include "base/threads.h"
#include "bindings/bindings.h"

namespace qmart::bindings {
namespace {

void bind_newton(py::module_& module) {
  using lp::Newton;
  py::class_<Newton>(module, "Newton")
      .def(py::init([](lp::Simplex& simplex) {
             require(simplex.columns() > 0, "the simplex has no column");
             return without_gil([&] { return Newton(simplex); });
           }),
           py::keep_alive<1, 2>())
      .def("stiffen", &Newton::stiffen)
      .def_property_readonly("is_running", &Newton::is_running)
      .def("portfolio", [](const Newton& newton) { return to_array(newton.portfolio()); })
      .def("hand_over", &Newton::hand_over);

  module.def("solve", [](const std::vector<Newton*>& problems, double seconds, int threads) {
    without_gil([&] {
      parallel_for(length(problems), threads, [&](Index i) { problems[i]->solve(seconds); });
    });
  });
}

const Part newton_part("newton", bind_newton);

}  // namespace
}  // namespace qmart::bindings
