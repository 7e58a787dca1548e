#include "base/dispatch.h"
#include "bindings/bindings.h"
#include "options/terms_kernels.h"

namespace qmart::bindings {
namespace {

using options::TermsKernels;

options::Terms as_terms(const Doubles& slope, const Doubles& level, const Doubles& floor) {
  const Index count = slope.size();
  return {slope.data(), as_vector(level, count), as_vector(floor, count), count};
}

template <class Fill>
py::tuple sums_of(Index count, const Fill& fill) {
  Doubles values(count);
  Doubles sizes(count);
  fill(options::Sums{values.mutable_data(), sizes.mutable_data()});
  return py::make_tuple(values, sizes);
}

void bind_terms(py::module_& module) {
  module.def("columns", [](const Doubles& slope, const Doubles& level, const Doubles& floor,
                           const Doubles& prices) {
    const auto terms = as_terms(slope, level, floor);
    const Index count = prices.size();
    Doubles columns({count, terms.count});
    const double* first = prices.data();
    double* out = columns.mutable_data();
    without_gil([&] { kernels<TermsKernels>().columns(terms, first, count, out); });
    return columns;
  });
  module.def("by_asset", [](const Doubles& slope, const Doubles& level, const Doubles& floor,
                            const Doubles& prices, const Doubles& weights) {
    const auto terms = as_terms(slope, level, floor);
    const double* each = as_vector(weights, prices.size());
    return sums_of(terms.count, [&](options::Sums out) {
      kernels<TermsKernels>().by_asset(terms, prices.data(), each, prices.size(), out);
    });
  });
  module.def("by_price", [](const Doubles& slope, const Doubles& level, const Doubles& floor,
                            const Doubles& units, const Doubles& prices) {
    const auto terms = as_terms(slope, level, floor);
    const double* each = as_vector(units, terms.count);
    return sums_of(prices.size(), [&](options::Sums out) {
      kernels<TermsKernels>().by_price(terms, each, prices.data(), prices.size(), out);
    });
  });
}

const Part terms_part("terms", bind_terms);

}  // namespace
}  // namespace qmart::bindings
