#include "lp/parity.h"

#include "bindings/bindings.h"

namespace qmart::bindings {
namespace {

py::tuple region(const Doubles& strikes, const Doubles& call_bids, const Doubles& call_asks,
                 const Doubles& put_bids, const Doubles& put_asks) {
  const Index size = strikes.size();
  require(size > 1, "expected the strike 0 and a higher one");
  const lp::Ladder ladder{as_vector(strikes, size),   as_vector(call_bids, size),
                          as_vector(call_asks, size), as_vector(put_bids, size),
                          as_vector(put_asks, size),  size};
  const lp::ParityRegion found = without_gil([&] { return lp::parity_region(ladder); });
  return py::make_tuple(to_array(found.discounts), to_array(found.stocks), to_array(found.calls));
}

void bind_parity(py::module_& module) { module.def("region", region); }

const Part parity_part("parity", bind_parity);

}  // namespace
}  // namespace qmart::bindings
