// The passes against plain loops. Entries are small whole numbers, so that every order of summation
// gives the same bits, and ties are common.
#include "lp/scan.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/check.test.h"
#include "base/random.h"

namespace qmart::lp {
namespace {

using stream::Stream;
using Values = std::vector<double>;

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
constexpr Index kClaims = 2;
constexpr Index kGeneratedAssets = 5;
constexpr Index kGeneratedWidth = 24;

// From -100 to 100.
double entry(Index row, Index scenario) {
  return std::floor(201 * RandomSequence(row).uniform(scenario)) - 100;
}

// Rows of assets and then of claims. Nothing lies past the last of either, so the sanitizer sees a
// read that overruns them.
struct Table {
  Table(Index assets, Index count, Index first = 0)
      : assets(assets),
        count(count),
        first(first),
        payoffs(assets * count),
        claims(kClaims, Values(count)) {
    for (Index i = 0; i < assets + kClaims; ++i) {
      for (Index k = 0; k < count; ++k) at(i, k) = entry(i, first + k);
    }
  }

  double& at(Index i, Index k) {
    return i < assets ? payoffs[i * count + k] : claims[i - assets][k];
  }

  Stream stored() const {
    Stream stream = Stream::of({payoffs.data(), assets, count});
    stream.first = first;
    for (const Values& claim : claims) stream.extras.push_back({claim.data(), nullptr, {}});
    return stream;
  }

  Index assets;
  Index count;
  Index first;
  Values payoffs;
  std::vector<Values> claims;
};

template <Index FirstRow, Index Rows>
void generate(Index first, Index count, const double* /*tile*/, double* out) {
  for (Index i = 0; i < Rows; ++i) {
    for (Index k = 0; k < count; ++k) {
      out[i * stream::tile_stride(kGeneratedWidth) + k] = entry(FirstRow + i, first + k);
    }
  }
}

// The same rows, with all but the last computed a tile at a time.
Stream generated(const Table& table) {
  Stream stream = table.stored();
  stream.payoffs = nullptr;
  stream.generator = generate<0, kGeneratedAssets>;
  stream.width = kGeneratedWidth;
  stream.extras[0] = {nullptr, generate<kGeneratedAssets, 1>, {}};
  return stream;
}

Findings plain_scan(Table& table, const Probe& probe, const Values& weights, Index width) {
  Findings found;
  for (Index k = 0; k < table.count; ++k) {
    double shortfall = probe.factor * table.at(probe.claim, k);
    double size = 1e-150;
    for (Index i = 0; i < table.assets; ++i) {
      shortfall -= probe.hedge[i] * table.at(i, k);
      size += weights[i] * std::abs(table.at(i, k));
    }
    found.absolute = std::max(found.absolute, shortfall);
    found.relative = std::max(found.relative, shortfall / size);
    if (k == 0 || (table.first + k) % width == 0) {
      found.scenarios.push_back(-1);
      found.shortfalls.push_back(-kInfinity);
    }
    if (shortfall / size > found.shortfalls.back()) {
      found.scenarios.back() = table.first + k;
      found.shortfalls.back() = shortfall / size;
    }
  }
  return found;
}

void check_scan(const Stream& stream, Table& table, Index count, Index width, int threads = 1) {
  Values weights(table.assets);
  for (Index i = 0; i < table.assets; ++i) weights[i] = static_cast<double>(1 + i % 3);
  std::vector<Values> hedges(count, Values(table.assets));
  std::vector<Probe> probes(count);
  for (Index p = 0; p < count; ++p) {
    for (Index i = 0; i < table.assets; ++i) hedges[p][i] = entry(100 + p, i) / 4;
    probes[p] = {hedges[p].data(), table.assets + p % kClaims, p % 3 == 1 ? -1.0 : 2.0};
  }

  const std::vector<Findings> found = scan(stream, probes, weights.data(), width, threads);
  CHECK(length(found) == count);
  for (Index p = 0; p < count; ++p) {
    const Findings expected = plain_scan(table, probes[p], weights, width);
    CHECK(found[p].absolute == expected.absolute);
    CHECK(found[p].relative == expected.relative);
    CHECK(found[p].scenarios == expected.scenarios);
    CHECK(found[p].shortfalls == expected.shortfalls);
  }
}

void check_summary(const Stream& stream, Table& table, Index from, int threads = 1) {
  const std::vector<RowSummary> found = summarise(stream, from, threads);
  CHECK(length(found) == stream.rows() - from);
  for (Index i = from; i < stream.rows(); ++i) {
    const double* row = &table.at(i, 0);
    const Index lowest = std::min_element(row, row + table.count) - row;
    const Index highest = std::max_element(row, row + table.count) - row;
    double sum = 0;
    for (Index k = 0; k < table.count; ++k) sum += row[k];
    const RowSummary& summary = found[i - from];
    CHECK(summary.low == row[lowest] && summary.lowest == table.first + lowest);
    CHECK(summary.high == row[highest] && summary.highest == table.first + highest);
    CHECK(summary.mean == sum / static_cast<double>(table.count));
  }
}

// Either side of a vector, a tile and a thread's task.
TEST(any_number_of_scenarios_is_read_whole) {
  for (const Index count : {1, 2, 3, 7, 8, 9, 31, 33, 1023, 1024, 1025, 4095, 4097, 9001}) {
    test::note(std::to_string(count) + " scenarios");
    Table table(3, count);
    check_scan(table.stored(), table, 2, 100);
    check_summary(table.stored(), table, 0);
  }
}

TEST(the_stripes_share_out_the_scenarios) {
  Table table(kGeneratedAssets, 5000, 2048);
  const Values hedge(table.assets, 0.25);
  const Values weights(table.assets, 1.0);
  const Probe probe{hedge.data(), table.assets, 1.0};
  const Findings whole = plain_scan(table, probe, weights, 1);
  for (const Stream& stream : {table.stored(), generated(table)}) {
    for (const Index every : {2, 3, 8}) {
      Values shortfalls(table.count, kNan);
      for (Index first = 0; first < every; ++first) {
        const Findings part = scan(stream, {probe}, weights.data(), 1, 2, {every, first})[0];
        CHECK(length(part.scenarios) <= table.count / every + stream.width);
        for (Index j = 0; j < length(part.scenarios); ++j) {
          CHECK(std::isnan(shortfalls[part.scenarios[j] - table.first]));
          shortfalls[part.scenarios[j] - table.first] = part.shortfalls[j];
        }
      }
      CHECK(shortfalls == whole.shortfalls);
    }
  }
}

// Assets are taken four or eight at a time, and probes two at a time.
TEST(any_number_of_assets_and_probes_is_read_whole) {
  for (Index assets = 1; assets <= 9; ++assets) {
    Table table(assets, 1035);
    for (const Index probes : {1, 2, 3, 6}) {
      test::note(std::to_string(assets) + " assets, " + std::to_string(probes) + " probes");
      check_scan(table.stored(), table, probes, 13);
    }
  }
}

TEST(stretches_count_from_the_markets_first_scenario) {
  for (const Index first : {Index{0}, Index{1021}, (Index{1} << 33) + 5}) {
    Table table(2, 9001, first);
    check_summary(table.stored(), table, 1);
    for (const Index width : {1, 7, 1024, 5000, 100000}) {
      test::note("from " + std::to_string(first) + ", width " + std::to_string(width));
      check_scan(table.stored(), table, 1, width);
    }
  }
}

TEST(the_first_of_equals_is_the_worst) {
  Table table(1, 9001);
  for (Index k = 0; k < table.count; ++k) {
    table.at(0, k) = 1;
    table.at(1, k) = table.at(2, k) = k % 5 == 3 ? 1 : 0;
  }
  for (const Index width : {11, 100000}) check_scan(table.stored(), table, 2, width);
}

TEST(a_lone_extreme_is_found_wherever_it_is) {
  for (const Index k : {0, 1, 1023, 1024, 4095, 4096, 8191, 8192, 8998, 9000}) {
    test::note("scenario " + std::to_string(k));
    Table table(2, 9001);
    table.at(0, k) = table.at(1, k) = 0;  // nothing pays there, so it ranks first
    table.at(2, k) = 1e6;
    table.at(3, k) = -1e6;
    check_scan(table.stored(), table, 2, 100000);
    check_summary(table.stored(), table, 2);
  }
}

TEST(generated_scenarios_are_read_as_stored_ones_are) {
  for (const Index count : {1, 23, 24, 25, 97, 3001}) {
    test::note(std::to_string(count) + " scenarios");
    Table table(kGeneratedAssets, count, 17);
    check_scan(generated(table), table, 3, 50);
    check_summary(generated(table), table, 0);
  }
}

TEST(an_entry_that_is_not_finite_is_never_passed_over) {
  const Values ones(2, 1.0);
  const Values hedge{0, 1};  // which does not even hold the first asset
  Table table(2, 4133);
  for (const double bad : {kNan, kInfinity, -kInfinity}) {
    for (const Index k : {0, 5, 1023, 1024, 4096, 4132}) {
      for (const Index row : {0, 2}) {
        test::note(std::to_string(bad) + " at " + std::to_string(row) + ", " + std::to_string(k));
        table.at(row, k) = bad;
        const auto found = scan(table.stored(), {{hedge.data(), 2, 1.0}, {hedge.data(), 3, 1.0}},
                                ones.data(), 100, 1);
        CHECK(std::isnan(found[0].absolute));
        CHECK(std::isnan(found[1].absolute) == (row == 0));
        const auto rows = summarise(table.stored(), 0, 1);
        for (Index i = 0; i < 4; ++i) CHECK(std::isfinite(rows[i].mean) == (i != row));
        table.at(row, k) = 0;
      }
    }
  }
}

TEST(threads_change_nothing) {
  Table table(kGeneratedAssets, 110003, 9);
  for (const Stream& stream : {table.stored(), generated(table)}) {
    CHECK(stream.threads_for(stream.count, 3) > 1);
    check_scan(stream, table, 1, 5000, 3);
    check_summary(stream, table, 4, 3);
  }

  for (double& payoff : table.payoffs) payoff /= 7;  // now the order of a sum matters
  const auto alone = summarise(table.stored(), 0, 1);
  const auto shared = summarise(table.stored(), 0, 3);
  for (Index i = 0; i < table.assets; ++i) CHECK(alone[i].mean == shared[i].mean);
}

TEST(gather_transposes_the_chosen_scenarios) {
  Table table(11, 300);
  std::vector<Index> chosen(131);
  for (Index j = 0; j < length(chosen); ++j) chosen[j] = 299 - j * j % 300;
  Values out(length(chosen) * table.assets, kNan);
  gather({table.payoffs.data(), table.assets, table.count}, chosen.data(), length(chosen),
         out.data(), 1);
  for (Index j = 0; j < length(chosen); ++j) {
    for (Index i = 0; i < table.assets; ++i)
      CHECK(out[j * table.assets + i] == entry(i, chosen[j]));
  }
}

}  // namespace
}  // namespace qmart::lp
