#include "quantum/gibbs_queries.h"

#include <cstdint>

#include "bindings/bindings.h"

namespace qmart::bindings {
namespace {

// Holds the observer, since parts are bound in no set order and so cannot derive from each other.
struct Counter {
  Counter(std::uint64_t seed, bool fresh) : queries(seed, fresh) {}

  quantum::GibbsQueries queries;
};

void bind_gibbs_queries(py::module_& module) {
  py::class_<Counter>(module, "Counter")
      .def(py::init<std::uint64_t, bool>())
      .def_property_readonly("observer",
                             [](Counter& self) -> game::Observer& { return self.queries; })
      .def_property_readonly("states", [](const Counter& self) { return self.queries.states(); })
      .def_property_readonly("amplification_queries", [](const Counter& self) {
        return self.queries.amplification_queries();
      });
}

const Part gibbs_queries_part("gibbs_queries", bind_gibbs_queries);

}  // namespace
}  // namespace qmart::bindings
