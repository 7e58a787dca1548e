#include "game/optimistic.h"

#include <algorithm>
#include <utility>

#include "bindings/bindings.h"
#include "game/replies.h"

namespace qmart::bindings {
namespace {

using game::Optimistic;

std::pair<double, double> best_replies(const Doubles& entries, const Doubles& row,
                                       const Doubles& column, int threads) {
  const Matrix matrix = as_matrix(entries);
  const double* x = as_vector(row, matrix.rows);
  const double* y = as_vector(column, matrix.columns);
  return without_gil([&] {
    game::Replies replies(matrix);
    replies.measure(x, y, threads);
    return std::pair(*std::min_element(replies.losses().begin(), replies.losses().end()),
                     *std::max_element(replies.gains().begin(), replies.gains().end()));
  });
}

void bind_optimistic(py::module_& module) {
  module.def("best_replies", best_replies);
  py::class_<Optimistic>(module, "Optimistic")
      // The matrix is read in place, so a converted copy would not live long enough.
      .def(py::init([](const Doubles& entries) { return Optimistic(as_matrix(entries)); }),
           py::arg().noconvert(), py::keep_alive<1, 2>())
      .def("run", &Optimistic::run, py::call_guard<py::gil_scoped_release>())
      .def_property_readonly("steps", &Optimistic::steps)
      .def("row", [](const Optimistic& play) { return to_array(play.row()); })
      .def("column", [](const Optimistic& play) { return to_array(play.column()); });
}

const Part optimistic_part("optimistic", bind_optimistic);

}  // namespace
}  // namespace qmart::bindings
