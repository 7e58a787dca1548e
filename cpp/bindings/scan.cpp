#include "lp/scan.h"

#include <algorithm>
#include <cstdint>
#include <map>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "bindings/bindings.h"

namespace qmart::bindings {
namespace {

using stream::Operation;
using stream::Stream;

// An operation's name, its operands, and the number if it is one.
using Step = std::tuple<std::string, std::vector<Index>, double>;

stream::Function function_at(std::uintptr_t address) {
  require(address != 0, "a function has no address");
  return reinterpret_cast<stream::Function>(address);  // NOLINT(performance-no-int-to-ptr)
}

Operation operation_named(const std::string& name) {
  using O = Operation;
  static const std::map<std::string, Operation> known{
      {"number", O::number}, {"variable", O::variable}, {"<", O::less},      {"<=", O::less_equal},
      {">", O::greater},     {">=", O::greater_equal},  {"==", O::equal},    {"!=", O::not_equal},
      {"+", O::add},         {"-", O::subtract},        {"*", O::multiply},  {"/", O::divide},
      {"**", O::power},      {"negative", O::negative}, {"and", O::both},    {"or", O::either},
      {"not", O::opposite},  {"where", O::where},       {"max", O::max},     {"min", O::min},
      {"abs", O::abs},       {"sign", O::sign},         {"floor", O::floor}, {"ceil", O::ceil},
      {"exp", O::exp},       {"log", O::log},           {"sqrt", O::sqrt}};
  return known.at(name);
}

void require_within(const Indices& scenarios, Index count) {
  const auto within = [count](Index k) { return 0 <= k && k < count; };
  require(std::all_of(scenarios.data(), scenarios.data() + scenarios.size(), within),
          "a scenario is out of range");
}

Stream stored(const py::array_t<double>& payoffs, Index first) {
  constexpr Index kBytes = sizeof(double);
  require(payoffs.ndim() == 2 && payoffs.size() > 0, "expected a matrix with entries");
  require((payoffs.shape(1) == 1 || payoffs.strides(1) == kBytes) &&
              (payoffs.shape(0) == 1 || payoffs.strides(0) % kBytes == 0),
          "each row must be contiguous");
  Stream stream = Stream::of({payoffs.data(), payoffs.shape(0), payoffs.shape(1)});
  stream.stride = payoffs.strides(0) / kBytes;
  stream.first = first;
  return stream;
}

Stream generated(std::uintptr_t address, Index assets, Index width, Index first, Index count) {
  require(assets > 0 && count > 0 && 0 < width && width <= stream::kWidestTile, "a size is wrong");
  return {first, count, assets, nullptr, 0, function_at(address), width, {}};
}

void add_stored(Stream& stream, const Doubles& values) {
  stream.extras.push_back({as_vector(values, stream.count), nullptr, {}});
}

void add_function(Stream& stream, std::uintptr_t address) {
  require(stream.generator != nullptr, "a function reads the tile of a generated stream");
  stream.extras.push_back({nullptr, function_at(address), {}});
}

void add_formula(Stream& stream, const std::vector<Step>& steps) {
  require(!steps.empty(), "a formula needs a step");
  stream::Row row;
  for (const auto& [name, operands, number] : steps) {
    stream::Step step{operation_named(name), {}, number};
    const Index known = step.operation == Operation::variable ? stream.rows() : length(row.formula);
    require(operands.size() <= step.operands.size(), "a step has too many operands");
    for (Index i = 0; i < length(operands); ++i) {
      require(0 <= operands[i] && operands[i] < known, "a step reads ahead");
      step.operands[i] = operands[i];
    }
    row.formula.push_back(step);
  }
  stream.extras.push_back(row);
}

py::tuple summarise(const Stream& stream, Index from, int threads) {
  require(0 <= from && from <= stream.rows(), "a row is out of range");
  const auto rows = without_gil([&] { return lp::summarise(stream, from, threads); });
  Doubles values({Index{3}, length(rows)});
  Indices extremes({Index{2}, length(rows)});
  for (Index i = 0; i < length(rows); ++i) {
    values.mutable_at(0, i) = rows[i].low;
    values.mutable_at(1, i) = rows[i].high;
    values.mutable_at(2, i) = rows[i].mean;
    extremes.mutable_at(0, i) = rows[i].lowest;
    extremes.mutable_at(1, i) = rows[i].highest;
  }
  return py::make_tuple(values, extremes);
}

py::list scan(const Stream& stream,
              const std::vector<std::tuple<Doubles, Index, double>>& questions,
              const Doubles& weights, Index width, int threads, std::pair<Index, Index> tiles) {
  require(width > 0, "a stretch needs a scenario");
  const lp::Stripe stripe{tiles.first, tiles.second};
  require(0 <= stripe.first && stripe.first < stripe.every, "a stripe is out of range");
  std::vector<lp::Probe> probes;
  probes.reserve(questions.size());
  for (const auto& [hedge, claim, factor] : questions) {
    require(0 <= claim && claim < stream.rows(), "a row is out of range");
    probes.push_back({as_vector(hedge, stream.assets), claim, factor});
  }
  const double* sizes = as_vector(weights, stream.assets);
  py::list answers;
  for (const lp::Findings& found :
       without_gil([&] { return lp::scan(stream, probes, sizes, width, threads, stripe); })) {
    answers.append(py::make_tuple(found.absolute, found.relative, to_array(found.scenarios),
                                  to_array(found.shortfalls)));
  }
  return answers;
}

Doubles take(const Stream& stream, const Indices& scenarios) {
  require_within(scenarios, stream.count);
  const Index* first = scenarios.data();
  const Index count = scenarios.size();
  Doubles columns({count, stream.rows()});
  double* out = columns.mutable_data();
  without_gil([&] { stream::take(stream, first, count, out); });
  return columns;
}

Doubles copy(const Stream& stream, Index from, int threads) {
  require(0 <= from && from <= stream.rows(), "a row is out of range");
  Doubles rows({stream.rows() - from, stream.count});
  double* out = rows.mutable_data();
  without_gil([&] { stream::copy(stream, from, out, threads); });
  return rows;
}

Doubles gather(const Doubles& payoffs, const Indices& scenarios, int threads) {
  const Matrix matrix = as_matrix(payoffs);
  require_within(scenarios, matrix.columns);
  const Index* first = scenarios.data();
  const Index count = scenarios.size();
  Doubles columns({count, matrix.rows});
  double* out = columns.mutable_data();
  without_gil([&] { lp::gather(matrix, first, count, out, threads); });
  return columns;
}

void bind_scan(py::module_& module) {
  // A stream points into the arrays that it is given, so they may not be converted copies.
  py::class_<Stream>(module, "Stream")
      .def_static("stored", stored, py::arg().noconvert(), py::arg(), py::keep_alive<0, 1>())
      .def_static("generated", generated)
      .def("add_stored", add_stored, py::arg().noconvert(), py::keep_alive<1, 2>())
      .def("add_function", add_function)
      .def("add_formula", add_formula)
      .def("summarise", summarise)
      .def("scan", scan, py::arg(), py::arg(), py::arg(), py::arg(),
           py::arg() = std::pair<Index, Index>(1, 0))
      .def("take", take)
      .def("copy", copy);
  module.def("gather", gather);
  module.def("tile_stride", stream::tile_stride);
}

const Part scan_part("scan", bind_scan);

}  // namespace
}  // namespace qmart::bindings
