#include "game/optimistic.h"

#include "bindings/bindings.h"
#include "game/replies.h"

namespace qmart::bindings {
namespace {

using game::Optimistic;

py::tuple replies(const Doubles& entries, const Doubles& row, const Doubles& column, int threads) {
  const Matrix matrix = as_matrix(entries);
  const double* x = as_vector(row, matrix.rows);
  const double* y = as_vector(column, matrix.columns);
  game::Replies found(matrix);
  without_gil([&] { found.measure(x, y, threads); });
  return py::make_tuple(to_array(found.losses()), to_array(found.gains()));
}

void bind_optimistic(py::module_& module) {
  module.def("replies", replies);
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
