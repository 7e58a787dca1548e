#include "statevector/transformation.h"

#include <pybind11/complex.h>

#include <optional>

#include "bindings/bindings.h"

namespace qmart::bindings {
namespace {

using statevector::Complex;

py::array_t<Complex> sweep_state(const Doubles& payoffs, const std::optional<Doubles>& weights,
                                 const py::array_t<Complex, py::array::c_style>& holdings,
                                 Complex kept, Doubles& shared, int threads) {
  const Matrix matrix = as_matrix(payoffs);
  const Matrix planes = as_matrix(shared);
  require(planes.rows == 2 && planes.columns == matrix.columns && holdings.size() == matrix.rows,
          "a vector has the wrong length");
  const double* scales = weights ? as_vector(*weights, matrix.columns) : nullptr;
  double* real = shared.mutable_data();
  return to_array(without_gil([&] {
    return statevector::sweep(matrix, scales, holdings.data(), kept, {real, real + matrix.columns},
                              threads);
  }));
}

void bind_transformation(py::module_& module) {
  module.def("sweep", sweep_state, py::arg("payoffs").noconvert(), py::arg("weights"),
             py::arg("holdings"), py::arg("kept"), py::arg("shared").noconvert(),
             py::arg("threads"));
}

const Part transformation_part("transformation", bind_transformation);

}  // namespace
}  // namespace qmart::bindings
