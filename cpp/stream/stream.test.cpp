// The rows that a scan reads, against their values in closed form.
#include "stream/stream.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "base/check.test.h"

namespace qmart::stream {
namespace {

using Values = std::vector<double>;

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
constexpr Index kWidth = 300;  // more than a formula works on at a time, and not whole lines

// A bond, and a stock that is worth its scenario's number.
void bond_and_stock(Index first, Index count, const double* /*tile*/, double* out) {
  for (Index k = 0; k < count; ++k) {
    out[k] = 1;
    out[tile_stride(kWidth) + k] = static_cast<double>(first + k);
  }
}

void twice_the_stock(Index /*first*/, Index count, const double* tile, double* out) {
  for (Index k = 0; k < count; ++k) out[k] = 2 * tile[tile_stride(kWidth) + k];
}

Row call_on(Index row, double strike) {
  return {nullptr,
          nullptr,
          {{Operation::variable, {row}, 0},
           {Operation::number, {}, strike},
           {Operation::subtract, {0, 1}, 0},
           {Operation::number, {}, 0},
           {Operation::max, {2, 3}, 0}}};
}

Values copied(const Stream& stream, Index from, int threads = 1) {
  Values out((stream.rows() - from) * stream.count, -1.0);
  copy(stream, from, out.data(), threads);
  return out;
}

TEST(every_kind_of_row_is_copied_and_taken) {
  constexpr Index kFirst = 40;
  for (const Index count : {1, 255, 257, 300, 301, 4801, 70001}) {
    test::note(std::to_string(count) + " scenarios");
    Values stored(count);
    for (Index k = 0; k < count; ++k) stored[k] = static_cast<double>(k % 7);
    const Stream stream{kFirst,
                        count,
                        2,
                        nullptr,
                        0,
                        bond_and_stock,
                        kWidth,
                        {{nullptr, twice_the_stock, {}},
                         {stored.data(), nullptr, {}},
                         call_on(2, 150),
                         call_on(3, 2)}};
    const auto expected = [&](Index k) {
      const auto stock = static_cast<double>(kFirst + k);
      return std::array{1.0,
                        stock,
                        2 * stock,
                        stored[k],
                        std::max(2 * stock - 150, 0.0),
                        std::max(stored[k] - 2, 0.0)};
    };

    CHECK(count < 70001 || stream.threads_for(count, 3) > 1);
    const Values rows = copied(stream, 1, 3);
    for (Index k = 0; k < count; ++k) {
      const auto column = expected(k);
      for (Index i = 1; i < 6; ++i) CHECK(rows[(i - 1) * count + k] == column[i]);
    }

    const Index chosen[] = {count - 1, 0, count / 2};
    double columns[18];
    take(stream, chosen, 3, columns);
    for (Index j = 0; j < 18; ++j) CHECK(columns[j] == expected(chosen[j / 6])[j % 6]);
  }
}

TEST(stored_rows_may_be_part_of_a_wider_matrix) {
  const Values wide{1, 2, 3, kNan, kNan, 4, 5, 6};
  Stream stream = Stream::of({wide.data(), 2, 3});
  stream.stride = 5;
  stream.extras.push_back(call_on(1, 4.5));
  CHECK(copied(stream, 0) == Values{1, 2, 3, 4, 5, 6, 0, 0.5, 1.5});
}

TEST(operations_follow_their_tables_and_spread_nan) {
  const Values operands{-1.5, 0, 4, 4,  kNan, 0,    kNan,  //
                        2,    0, 4, -1, 1,    kNan, 0,     //
                        7,    7, 7, 7,  7,    7,    7};
  const std::pair<Operation, Values> tables[] = {
      {Operation::less, {1, 0, 0, 0, kNan, kNan, kNan}},
      {Operation::less_equal, {1, 1, 1, 0, kNan, kNan, kNan}},
      {Operation::greater, {0, 0, 0, 1, kNan, kNan, kNan}},
      {Operation::greater_equal, {0, 1, 1, 1, kNan, kNan, kNan}},
      {Operation::equal, {0, 1, 1, 0, kNan, kNan, kNan}},
      {Operation::not_equal, {1, 0, 0, 1, kNan, kNan, kNan}},
      {Operation::add, {0.5, 0, 8, 3, kNan, kNan, kNan}},
      {Operation::subtract, {-3.5, 0, 0, 5, kNan, kNan, kNan}},
      {Operation::multiply, {-3, 0, 16, -4, kNan, kNan, kNan}},
      {Operation::divide, {-0.75, kNan, 1, -4, kNan, kNan, kNan}},
      {Operation::power, {2.25, 1, 256, 0.25, kNan, kNan, 1}},
      {Operation::negative, {1.5, 0, -4, -4, kNan, 0, kNan}},
      {Operation::both, {1, 0, 1, 1, kNan, 0, 0}},
      {Operation::either, {1, 0, 1, 1, 1, kNan, kNan}},
      {Operation::opposite, {0, 1, 0, 0, kNan, 1, kNan}},
      {Operation::where, {2, 7, 4, -1, kNan, 7, kNan}},
      {Operation::max, {2, 0, 4, 4, kNan, kNan, kNan}},
      {Operation::min, {-1.5, 0, 4, -1, kNan, kNan, kNan}},
      {Operation::abs, {1.5, 0, 4, 4, kNan, 0, kNan}},
      {Operation::sign, {-1, 0, 1, 1, kNan, 0, kNan}},
      {Operation::floor, {-2, 0, 4, 4, kNan, 0, kNan}},
      {Operation::ceil, {-1, 0, 4, 4, kNan, 0, kNan}},
      {Operation::exp, {std::exp(-1.5), 1, std::exp(4), std::exp(4), kNan, 1, kNan}},
      {Operation::log, {kNan, -kInfinity, std::log(4), std::log(4), kNan, -kInfinity, kNan}},
      {Operation::sqrt, {kNan, 0, 2, 2, kNan, 0, kNan}}};
  for (const auto& [operation, expected] : tables) {
    test::note("operation " + std::to_string(static_cast<int>(operation)));
    Stream stream = Stream::of({operands.data(), 3, length(expected)});
    stream.extras.push_back({nullptr,
                             nullptr,
                             {{Operation::variable, {0}, 0},
                              {Operation::variable, {1}, 0},
                              {Operation::variable, {2}, 0},
                              {operation, {0, 1, 2}, 0}}});
    const Values found = copied(stream, 3);
    for (Index k = 0; k < length(expected); ++k) {
      if (found[k] == expected[k] || (std::isnan(found[k]) && std::isnan(expected[k]))) continue;
      CHECK_NEAR(found[k], expected[k], 1e-13);
    }
  }
}

}  // namespace
}  // namespace qmart::stream
