#include <algorithm>
#include <cstdint>
#include <memory>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "bindings/bindings.h"
#include "game/play.h"

namespace qmart::bindings {
namespace {

using game::GameMatrix;
using game::Play;

// Holds the arrays that it reads, since they may be converted copies of the caller's.
struct HeldFeatures {
  Doubles payoffs;
  std::optional<Doubles> claim;
  std::optional<Doubles> scales;
  game::Features features;
};

HeldFeatures make_features(const Doubles& payoffs, const std::optional<Doubles>& claim,
                           const std::optional<Doubles>& scales, int threads) {
  const Matrix matrix = as_matrix(payoffs);
  std::vector<const double*> rows(matrix.rows);
  for (Index j = 0; j < matrix.rows; ++j) rows[j] = matrix.row(j);
  if (claim) rows.push_back(as_vector(*claim, matrix.columns));
  const double* scale = scales ? as_vector(*scales, matrix.columns) : nullptr;
  return {payoffs, claim, scales, without_gil([&] {
            return game::Features(std::move(rows), scale, matrix.columns, threads);
          })};
}

Doubles combine(const HeldFeatures& held, const Doubles& factors, int threads) {
  const double* given = as_vector(factors, held.features.count());
  Doubles values(held.features.scenarios());
  double* out = values.mutable_data();
  without_gil([&] { held.features.combine(given, out, threads); });
  return values;
}

template <class Array>
auto to_vector(const Array& array) {
  return std::vector(array.data(), array.data() + array.size());
}

GameMatrix make_matrix(const HeldFeatures& held, const Indices& starts, const Indices& indices,
                       const Doubles& factors, const Doubles& offsets,
                       const std::optional<Doubles>& common, const std::optional<Doubles>& extra) {
  const Index count = held.features.count();
  GameMatrix matrix{&held.features,
                    to_vector(starts),
                    to_vector(indices),
                    to_vector(factors),
                    to_vector(offsets),
                    std::vector<double>(count),
                    {}};
  require(matrix.rows() > 0 && length(matrix.starts) == matrix.rows() + 1 &&
              matrix.starts.front() == 0 && matrix.starts.back() == length(matrix.indices) &&
              std::is_sorted(matrix.starts.begin(), matrix.starts.end()) &&
              matrix.factors.size() == matrix.indices.size(),
          "the rows are not in compressed sparse form");
  require(std::all_of(matrix.indices.begin(), matrix.indices.end(),
                      [&](Index j) { return 0 <= j && j < count; }),
          "a feature is out of range");
  if (common) std::copy_n(as_vector(*common, count), count, matrix.common.begin());
  if (extra) {
    require(extra->ndim() == 2 && extra->shape(0) == matrix.rows(), "extra has the wrong shape");
    matrix.extra = to_vector(*extra);
  }
  return matrix;
}

GameMatrix dense_matrix(const HeldFeatures& held) {
  const Index rows = held.features.count();
  std::vector<Index> starts(rows + 1);
  std::iota(starts.begin(), starts.end(), Index{0});
  const std::vector<double> zeros(rows);
  return {&held.features,
          starts,
          {starts.begin(), starts.end() - 1},
          std::vector<double>(rows, 1.0),
          zeros,
          zeros,
          {}};
}

py::tuple draw_lazily(const HeldFeatures& held, const Doubles& path, std::uint64_t seed,
                      int threads) {
  const Matrix factors = as_matrix(path);
  require(factors.columns == held.features.count(), "a vector has the wrong length");
  Indices drawn(factors.rows);
  Index* out = drawn.mutable_data();
  game::LazyGibbs sampler(held.features);
  without_gil([&] {
    Random random(seed);
    Buffer now(padded(factors.columns));
    for (Index t = 0; t < factors.rows; ++t) {
      std::copy_n(factors.row(t), factors.columns, now.begin());
      out[t] =
          sampler.draw({now.data(), static_cast<double>(t), -kInfinity}, random, threads).scenario;
    }
  });
  return py::make_tuple(drawn, sampler.proposals(), sampler.passes());
}

void bind_game(py::module_& module) {
  const auto unpadded = [](const HeldFeatures& held, const Buffer& values) {
    return Doubles(held.features.count(), values.data());
  };
  py::class_<HeldFeatures>(module, "Features")
      .def(py::init(&make_features))
      .def_property_readonly(
          "low", [=](const HeldFeatures& self) { return unpadded(self, self.features.low()); })
      .def_property_readonly(
          "high", [=](const HeldFeatures& self) { return unpadded(self, self.features.high()); })
      .def("combine", combine)
      .def("draw_lazily", draw_lazily);

  py::class_<GameMatrix>(module, "Matrix")
      .def(py::init(&dense_matrix), py::keep_alive<1, 2>())
      .def(py::init(&make_matrix), py::keep_alive<1, 2>())
      .def_property_readonly("shape", [](const GameMatrix& self) {
        return std::make_pair(self.rows(), self.columns());
      });

  py::class_<Play>(module, "Play")
      .def(py::init<const GameMatrix&, double, double, std::uint64_t>(), py::keep_alive<1, 2>())
      .def("sample_quantumly", &Play::sample_quantumly)
      .def("run", &Play::run, py::call_guard<py::gil_scoped_release>())
      .def("bracket",
           [](const Play& self, int threads) {
             const game::Interval ends = without_gil([&] { return self.bracket(threads); });
             return std::make_pair(ends.low, ends.high);
           })
      .def("row_counts", [](const Play& self) { return to_array(self.row_counts()); })
      .def("column_counts", [](const Play& self) { return to_array(self.column_counts()); })
      .def_property_readonly("steps", &Play::steps)
      .def_property_readonly("proposals", &Play::proposals)
      .def_property_readonly("passes", &Play::passes)
      .def_property_readonly("queries", &Play::queries);
}

const Part game_part("game", bind_game);

}  // namespace
}  // namespace qmart::bindings
