#include "bindings/bindings.h"
#include "restrict/extremes.h"
#include "restrict/gains.h"

namespace qmart::bindings {
namespace {

double* as_output(Doubles& array, Index size) {
  require(size > 0 && array.ndim() == 1 && array.size() == size, "an output has the wrong length");
  return array.mutable_data();
}

restricted::Ratios as_ratios(const Doubles& down, const Doubles& up, Index scenarios) {
  return {as_vector(down, scenarios - 1), as_vector(up, scenarios - 1), scenarios};
}

void gains(const Doubles& payoffs, const Doubles& hedge, const Doubles& claim, double factor,
           Doubles& out, int threads) {
  const Matrix matrix = as_matrix(payoffs);
  const double* units = as_vector(hedge, matrix.rows);
  const double* owed = as_vector(claim, matrix.columns);
  double* found = as_output(out, matrix.columns);
  without_gil([&] { restricted::find_gains(matrix, units, owed, factor, found, threads); });
}

py::array_t<double> values(const Doubles& payoffs, const Doubles& claim, const Doubles& unit,
                           const Doubles& measure, int threads) {
  const Matrix matrix = as_matrix(payoffs);
  const double* owed = as_vector(claim, matrix.columns);
  const double* sizes = as_vector(unit, matrix.columns);
  const double* weights = as_vector(measure, matrix.columns);
  return to_array(
      without_gil([&] { return restricted::find_values(matrix, owed, sizes, weights, threads); }));
}

void look_ahead(const Doubles& down, const Doubles& up, const Doubles& gains, const Doubles& unit,
                double level, Doubles& out) {
  const Index scenarios = gains.size();
  double* worth = as_output(out, scenarios);
  const restricted::Ratios ratios = as_ratios(down, up, scenarios);
  const double* sizes = as_vector(unit, scenarios);
  const double* gained = as_vector(gains, scenarios);
  without_gil([&] { restricted::look_ahead(ratios, gained, sizes, level, worth); });
}

void follow(const Doubles& down, const Doubles& up, Doubles& worth) {
  double* weights = as_output(worth, worth.size());
  const restricted::Ratios ratios = as_ratios(down, up, worth.size());
  without_gil([&] { restricted::follow(ratios, weights); });
}

double best_corner(const Doubles& least, const Doubles& most, const Doubles& gains, Doubles& out) {
  const Index scenarios = gains.size();
  double* measure = as_output(out, scenarios);
  const double* low = as_vector(least, scenarios);
  const double* high = as_vector(most, scenarios);
  const double* gained = as_vector(gains, scenarios);
  return without_gil(
      [&] { return restricted::best_corner(low, high, gained, scenarios, measure); });
}

void bind_restrict(py::module_& module) {
  module.def("gains", gains);
  module.def("values", values);
  module.def("look_ahead", look_ahead);
  module.def("follow", follow);
  module.def("best_corner", best_corner);
}

const Part restrict_part("restrict", bind_restrict);

}  // namespace
}  // namespace qmart::bindings
