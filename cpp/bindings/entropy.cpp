#include <optional>

#include "bindings/bindings.h"
#include "entropy/moments.h"

namespace qmart::bindings {
namespace {

// `payoffs` may be a range of another matrix's columns, which is read in place.
py::tuple moments(const py::array_t<double>& payoffs, const std::optional<Doubles>& probabilities,
                  double uniform, const Doubles& portfolio, bool with_products, int threads) {
  constexpr Index kBytes = sizeof(double);
  require(payoffs.ndim() == 2 && payoffs.size() > 0, "expected a matrix with entries");
  const Index assets = payoffs.shape(0);
  const Index scenarios = payoffs.shape(1);
  require((scenarios == 1 || payoffs.strides(1) == kBytes) && payoffs.strides(0) % kBytes == 0,
          "each row must be contiguous");
  const double* prior = probabilities ? as_vector(*probabilities, scenarios) : nullptr;
  const Index stride = payoffs.strides(0) / kBytes;
  const entropy::Block block{payoffs.data(), assets, scenarios, stride, prior, uniform};
  const double* units = as_vector(portfolio, assets);
  const entropy::Moments found =
      without_gil([&] { return entropy::moments(block, units, with_products, threads); });
  return py::make_tuple(found.mass, to_array(found.values), to_array(found.gross),
                        to_array(found.products));
}

void bind_entropy(py::module_& module) { module.def("moments", moments); }

const Part entropy_part("entropy", bind_entropy);

}  // namespace
}  // namespace qmart::bindings
