#include "statevector/transformation.h"

#include <pybind11/complex.h>

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "bindings/bindings.h"

namespace qmart::bindings {
namespace {

using statevector::Transformation;

// A transformation with the arrays that it points into.
class Evolution {
 public:
  Evolution(Doubles payoffs, Doubles row_factors, std::optional<Doubles> column_weights,
            const Doubles& prices, std::vector<double> phases, int threads)
      : payoffs_(std::move(payoffs)),
        row_factors_(std::move(row_factors)),
        column_weights_(std::move(column_weights)),
        encoding_(checked_encoding()),
        storage_(Transformation::storage_size(encoding_.payoffs.rows, encoding_.payoffs.columns)),
        output_(encoding_.payoffs.columns),
        transformation_(encoding_, as_vector(prices, encoding_.payoffs.rows),
                        odd(std::move(phases)), storage_.mutable_data(), output_.mutable_data(),
                        std::max(threads, 1)) {}

  bool advance(Index amplitudes) {
    without_gil([&] { transformation_.advance(amplitudes); });
    return transformation_.finished();
  }

  Doubles output() const {
    require(transformation_.finished(), "the transformation has not finished");
    return output_;
  }

  py::array_t<statevector::Complex> state() const {
    require(transformation_.finished(), "the transformation has not finished");
    py::array_t<statevector::Complex> state(
        {Index{2}, transformation_.assets(), transformation_.scenarios()});
    without_gil([this, to = state.mutable_data()] { transformation_.read_state(to); });
    return state;
  }

 private:
  static std::vector<double> odd(std::vector<double> phases) {
    require(phases.size() % 2 == 1, "the number of phases must be odd");
    return phases;
  }

  statevector::Encoding checked_encoding() const {
    const Matrix payoffs = as_matrix(payoffs_);
    return {payoffs, as_vector(row_factors_, payoffs.rows),
            column_weights_ ? as_vector(*column_weights_, payoffs.columns) : nullptr};
  }

  Doubles payoffs_;
  Doubles row_factors_;
  std::optional<Doubles> column_weights_;
  statevector::Encoding encoding_;
  Doubles
      storage_;  // NumPy's allocator asks for huge pages, and leaves them for the sweep to touch
  Doubles output_;
  Transformation transformation_;
};

// All that an `Evolution` allocates, but for its copy of the phases.
Index doubles_needed(Index assets, Index scenarios) {
  constexpr double kMostEntries = 1e17;  // the count is a few times this, and must fit an Index
  require(assets > 0 && scenarios > 0, "expected a matrix with entries");
  const auto columns = static_cast<double>(scenarios) + statevector::kTileWidth;
  require(static_cast<double>(assets) * columns < kMostEntries, "no memory holds such a matrix");
  return Transformation::storage_size(assets, scenarios) +
         Transformation::workspace_size(assets, scenarios) + scenarios;
}

void bind_transformation(py::module_& module) {
  module.def("doubles_needed", doubles_needed);
  py::class_<Evolution>(module, "Evolution")
      .def(py::init<Doubles, Doubles, std::optional<Doubles>, const Doubles&, std::vector<double>,
                    int>(),
           py::arg("payoffs").noconvert(), py::arg("row_factors"), py::arg("column_weights"),
           py::arg("prices"), py::arg("phases"), py::arg("threads"))
      .def("advance", &Evolution::advance)
      .def("output", &Evolution::output)
      .def("state", &Evolution::state);
}

const Part transformation_part("transformation", bind_transformation);

}  // namespace
}  // namespace qmart::bindings
