#include "quantum/overlaps.h"

#include "bindings/bindings.h"

namespace qmart::bindings {
namespace {

py::tuple above(const Doubles& payoffs, const Doubles& hedge, const Doubles& claim, double factor,
                const Doubles& weights, double least, int threads) {
  const Matrix matrix = as_matrix(payoffs);
  const quantum::Probe probe{as_vector(hedge, matrix.rows), as_vector(claim, matrix.columns),
                             factor};
  const double* scales = as_vector(weights, matrix.columns);
  const quantum::Overlaps found =
      without_gil([&] { return quantum::overlaps_above(matrix, probe, scales, least, threads); });
  return py::make_tuple(to_array(found.scenarios), to_array(found.values));
}

void bind_overlaps(py::module_& module) { module.def("above", above); }

const Part overlaps_part("overlaps", bind_overlaps);

}  // namespace
}  // namespace qmart::bindings
