#include "quantum/overlaps.h"

#include "bindings/bindings.h"

namespace qmart::bindings {
namespace {

template <class Real>
void fill_overlaps(const py::array_t<Real, py::array::c_style>& payoffs, const Doubles& hedge,
                   const Doubles& claim, double factor, const Doubles& weights, Doubles& out,
                   int threads) {
  require(payoffs.ndim() == 2, "expected a matrix");
  const Index assets = payoffs.shape(0);
  const Index scenarios = payoffs.shape(1);
  const quantum::Probe probe{as_vector(hedge, assets), as_vector(claim, scenarios), factor};
  const double* scales = as_vector(weights, scenarios);
  require(out.size() == scenarios, "a vector has the wrong length");
  double* overlaps = out.mutable_data();
  without_gil([&] {
    quantum::find_overlaps(payoffs.data(), assets, scenarios, probe, scales, overlaps, threads);
  });
}

template <class Real>
void bind_fill(py::module_& module) {
  module.def("fill", fill_overlaps<Real>, py::arg("payoffs"), py::arg("hedge"), py::arg("claim"),
             py::arg("factor"), py::arg("weights"), py::arg("out").noconvert(), py::arg("threads"));
}

void bind_overlaps(py::module_& module) {
  bind_fill<double>(module);
  bind_fill<float>(module);
}

const Part overlaps_part("overlaps", bind_overlaps);

}  // namespace
}  // namespace qmart::bindings
