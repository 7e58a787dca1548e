#include "statevector/amplification.h"

#include <vector>

#include "bindings/bindings.h"

namespace qmart::bindings {
namespace {

using statevector::Amplification;

Amplification create(const Doubles& start, Index flagged, int threads) {
  require(0 <= flagged && flagged <= start.size(), "more amplitudes are flagged than exist");
  const double* first = as_vector(start, start.size());
  return {Buffer(first, first + start.size()), flagged, threads};
}

std::vector<double> iterate(Amplification& state, Index iterations) {
  require(iterations >= 0, "iterations cannot be negative");
  std::vector<double> probabilities(iterations);
  for (double& probability : probabilities) {
    state.iterate();
    probability = state.success_probability();
  }
  return probabilities;
}

void bind_amplification(py::module_& module) {
  const py::call_guard<py::gil_scoped_release> released;
  py::class_<Amplification>(module, "Amplification")
      .def(py::init(&create))
      .def("restart", &Amplification::restart, released)
      .def("iterate", iterate, released)
      .def_property_readonly("success_probability", &Amplification::success_probability)
      .def("flagged_amplitudes", [](const Amplification& state) {
        return Doubles(state.flagged(), state.amplitudes().data());
      });
}

const Part amplification_part("amplification", bind_amplification);

}  // namespace
}  // namespace qmart::bindings
