#include "stream/formula_kernels.h"

#include "base/simd.h"

namespace qmart::stream {
namespace {

constexpr double kNan = __builtin_nan("");

double unless_nan(double a, double b, double value) {
  return __builtin_isunordered(a, b) ? kNan : value;
}

double compared(double a, double b, bool holds) { return unless_nan(a, b, holds ? 1.0 : 0.0); }

void apply(Operation operation, const double* a, const double* b, const double* c, Index count,
           double* __restrict out) {
  const auto unary = [&](const auto& f) {
    for (Index k = 0; k < count; ++k) out[k] = f(a[k]);
  };
  const auto binary = [&](const auto& f) {
    for (Index k = 0; k < count; ++k) out[k] = f(a[k], b[k]);
  };
  switch (operation) {
    case Operation::less:
      return binary([](double x, double y) { return compared(x, y, x < y); });
    case Operation::less_equal:
      return binary([](double x, double y) { return compared(x, y, x <= y); });
    case Operation::greater:
      return binary([](double x, double y) { return compared(x, y, x > y); });
    case Operation::greater_equal:
      return binary([](double x, double y) { return compared(x, y, x >= y); });
    case Operation::equal:
      return binary([](double x, double y) { return compared(x, y, x == y); });
    case Operation::not_equal:
      return binary([](double x, double y) { return compared(x, y, x != y); });
    case Operation::add:
      return binary([](double x, double y) { return x + y; });
    case Operation::subtract:
      return binary([](double x, double y) { return x - y; });
    case Operation::multiply:
      return binary([](double x, double y) { return x * y; });
    case Operation::divide:
      return binary([](double x, double y) { return x / y; });
    case Operation::power:
      return binary([](double x, double y) { return y == 2 ? x * x : __builtin_pow(x, y); });
    case Operation::negative:
      return unary([](double x) { return -x; });
    case Operation::both:
      return binary([](double x, double y) { return x == 0 || y == 0 ? 0 : unless_nan(x, y, 1); });
    case Operation::either:
      return binary([](double x, double y) {
        return __builtin_fabs(x) > 0 || __builtin_fabs(y) > 0 ? 1 : unless_nan(x, y, 0);
      });
    case Operation::opposite:
      return unary([](double x) { return compared(x, x, x == 0); });
    case Operation::where:
      for (Index k = 0; k < count; ++k) out[k] = unless_nan(a[k], a[k], a[k] != 0 ? b[k] : c[k]);
      return;
    case Operation::max:
      return binary([](double x, double y) { return unless_nan(x, y, x > y ? x : y); });
    case Operation::min:
      return binary([](double x, double y) { return unless_nan(x, y, x < y ? x : y); });
    case Operation::abs:
      return unary([](double x) { return __builtin_fabs(x); });
    case Operation::sign:
      return unary([](double x) { return x > 0 ? 1 : x < 0 ? -1 : x; });
    case Operation::floor:
      return unary([](double x) { return __builtin_floor(x); });
    case Operation::ceil:
      return unary([](double x) { return __builtin_ceil(x); });
    case Operation::exp:
      return unary([](double x) { return __builtin_exp(x); });
    case Operation::log:
      return unary([](double x) { return __builtin_log(x); });
    case Operation::sqrt:
      return unary([](double x) { return __builtin_sqrt(x); });
    case Operation::number:
    case Operation::variable:
      return;
  }
}

}  // namespace
}  // namespace qmart::stream

template <>
const qmart::stream::FormulaKernels&
qmart::kernels_for<qmart::stream::FormulaKernels, qmart::simd::kIsa>() {
  static constexpr stream::FormulaKernels kTable{stream::apply};
  return kTable;
}
