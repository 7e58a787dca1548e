#include "game/gibbs.h"

#include <algorithm>
#include <cstdint>

#include "base/random.h"
#include "bindings/bindings.h"

namespace qmart::bindings {
namespace {

game::GibbsTable table_of(const Doubles& logits, int threads) {
  require(logits.ndim() == 1 && logits.size() > 0, "expected a vector with entries");
  game::GibbsTable table;
  without_gil([&] { table.build(logits.data(), logits.size(), threads); });
  return table;
}

py::tuple softmax(const Doubles& logits, int threads) {
  const game::GibbsTable table = table_of(logits, threads);
  const Index size = logits.size();
  Doubles chances(size);
  double* out = chances.mutable_data();
  const double scale = 1.0 / table.total();
  without_gil([&] {
    game::for_stretches(size, 2, threads, [&](Index start, Index count) {
      for (Index k = start; k < start + count; ++k) out[k] = scale * table.weights()[k];
    });
  });
  return py::make_tuple(chances, table.law().log_z);
}

Indices draw(const game::GibbsTable& table, Index size, std::uint64_t seed, Index first_stream,
             int threads) {
  require(size >= 0, "a sample's size cannot be negative");
  Indices drawn(size);
  Index* out = drawn.mutable_data();
  constexpr Index kDrawCost = 64;  // in doubles streamed
  without_gil([&] {
    game::for_stretches(size, kDrawCost, threads, [&](Index start, Index count) {
      Random random(seed, first_stream + start / game::kStretch);
      std::generate_n(out + start, count, [&] { return table.draw(random.uniform()); });
    });
  });
  return drawn;
}

void bind_gibbs(py::module_& module) {
  module.attr("STREAM") = game::kStretch;
  module.def("softmax", softmax);
  py::class_<game::GibbsTable>(module, "Table")
      .def(py::init(&table_of))
      .def_property_readonly("log_z", [](const game::GibbsTable& self) { return self.law().log_z; })
      .def_property_readonly("top", [](const game::GibbsTable& self) { return self.law().top; })
      .def("draw", draw);
}

const Part gibbs_part("gibbs", bind_gibbs);

}  // namespace
}  // namespace qmart::bindings
