#include <cmath>
#include <cstdint>

#include "bindings/bindings.h"
#include "game/block_gibbs.h"
#include "game/quantum_gibbs.h"

namespace qmart::bindings {
namespace {

// Holds the logits that it reads, since they may be a converted copy of the caller's.
struct HeldTable {
  Doubles logits;
  game::BlockGibbs table;
};

HeldTable table_of(const Doubles& logits, double scale, int threads) {
  require(logits.ndim() == 1 && logits.size() > 0, "expected a vector with entries");
  require(scale > 0 && std::isfinite(scale), "the scale must be positive and finite");
  HeldTable held{logits, {}};
  without_gil([&] { held.table.build(logits.data(), logits.size(), scale, threads); });
  return held;
}

void draw(const HeldTable& held, Indices drawn, std::uint64_t seed, Index first, int threads) {
  require(drawn.ndim() == 1 && drawn.size() <= INT32_MAX, "too many draws at once");
  Index* out = drawn.mutable_data();
  without_gil([&] { held.table.draw(seed, first, drawn.size(), out, threads); });
}

py::tuple draw_quantumly(const Doubles& logits, Index size, Index budget, std::uint64_t seed) {
  require(logits.ndim() == 1 && logits.size() > 0 && size >= 0, "expected a vector and a size");
  Indices drawn(size);
  game::QuantumGibbs sampler(budget);
  Random random(seed);
  for (Index i = 0; i < size; ++i) {
    std::copy_n(logits.data(), logits.size(), sampler.stage(logits.size()));
    drawn.mutable_at(i) = sampler.draw(random);
  }
  return py::make_tuple(drawn, sampler.queries());
}

void bind_gibbs(py::module_& module) {
  module.def("maximum_budget", game::maximum_budget);
  module.def("draw_quantumly", draw_quantumly);
  py::class_<HeldTable>(module, "Table")
      .def(py::init(&table_of))
      .def_property_readonly("log_z", [](const HeldTable& self) { return self.table.law().log_z; })
      .def("draw", draw, py::arg().noconvert(), py::arg(), py::arg(), py::arg());
}

const Part gibbs_part("gibbs", bind_gibbs);

}  // namespace
}  // namespace qmart::bindings
