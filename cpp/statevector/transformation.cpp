#include "statevector/transformation.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "base/dispatch.h"
#include "base/threads.h"

namespace qmart::statevector {
namespace {

constexpr double kHadamard = 0.70710678118654752440;

Index tiles_per_task(Index assets) {
  constexpr Index kDoubles = 131072;
  constexpr Index kLeast = 16;  // a task's first tile is not fetched ahead
  return std::max(kDoubles / (assets * kTileRow), kLeast);
}

Index overlaps_per_task(Index assets) { return padded(assets * kPlanes); }

double* align_to_line(double* storage) {
  void* start = storage;
  std::size_t room = kLine * sizeof(double);
  return static_cast<double*>(std::align(kLine * sizeof(double), sizeof(double), start, room));
}

// One branch's amplitude, from planes that lie `apart`.
Complex gather(const double* planes, Index branch, Index apart) {
  return {planes[2 * branch * apart], planes[(2 * branch + 1) * apart]};
}

void scatter(Complex value, double* planes, Index branch) {
  planes[2 * branch] = value.real();
  planes[2 * branch + 1] = value.imag();
}

}  // namespace

Index Transformation::storage_size(Index assets, Index scenarios) {
  return ceil_div(scenarios, kTileWidth) * assets * kTileRow + kLine;
}

Index Transformation::workspace_size(Index assets, Index scenarios) {
  const Index tasks = ceil_div(ceil_div(scenarios, kTileWidth), tiles_per_task(assets));
  return (tasks + 1) * overlaps_per_task(assets) + (assets + 2) * kTileWidth;
}

Transformation::Transformation(const Encoding& encoding, const double* prices,
                               std::vector<double> phases, double* storage, double* output,
                               int threads)
    : encoding_(encoding),
      phases_(std::move(phases)),
      amplitudes_(align_to_line(storage)),
      output_(output),
      threads_(threads),
      tiles_(ceil_div(scenarios(), kTileWidth)),
      tiles_per_task_(tiles_per_task(assets())),
      tasks_(ceil_div(tiles_, tiles_per_task_)),
      ones_(kTileWidth, 1.0),
      last_payoffs_(assets() * kTileWidth),
      last_weights_(ones_),
      along_rows_(assets() * kPlanes),
      overlaps_(tasks_ * overlaps_per_task(assets())) {
  const Index first = (tiles_ - 1) * kTileWidth;
  const Index count = scenarios() - first;
  if (encoding.column_weights != nullptr) {
    std::copy_n(encoding.column_weights + first, count, last_weights_.data());
  }
  for (Index asset = 0; asset < assets(); ++asset) {
    std::copy_n(encoding.payoffs.row(asset) + first, count, &last_payoffs_[asset * kTileWidth]);
    // H, PRICES and the first ROWS put a multiple of each row into an empty state.
    for (const Index branch : {0, 1}) {
      scatter(kHadamard * prices[asset], &along_rows_[asset * kPlanes], branch);
    }
  }
  begin_sweep();
}

void Transformation::advance(Index amplitudes) {
  const Index doubles_per_task = std::min(tiles_per_task_, tiles_) * assets() * kTileRow;
  Index allowed = std::max<Index>(amplitudes / (doubles_per_task / 2), threads_);
  while (allowed > 0 && !finished()) {
    const Index count = std::min(allowed, tasks_ - next_task_);
    parallel_for(count, threads_for(count * doubles_per_task, threads_),
                 [this](Index task) { run_task(next_task_ + task); });
    allowed -= count;
    next_task_ += count;
    if (next_task_ < tasks_) continue;
    next_task_ = 0;
    if (sweep_ + 1 < sweeps()) end_sweep();
    if (++sweep_ < sweeps()) begin_sweep();
  }
}

Tile Transformation::tile(Index index) const {
  const Index size = assets() * kTileRow;
  double* amplitudes = amplitudes_ + index * size;
  if (index == tiles_ - 1) {
    return {last_payoffs_.data(), kTileWidth, last_weights_.data(), amplitudes, 0};
  }
  const Index first = index * kTileWidth;
  const double* weights = encoding_.column_weights;
  return {encoding_.payoffs.data + first, scenarios(),
          weights == nullptr ? ones_.data() : weights + first, amplitudes,
          index + 2 < tiles_ ? size : 0};
}

void Transformation::run_task(Index task) {
  const auto& table = kernels<TransformationKernels>();
  const auto apply = sweep_ == 0 ? table.first : table.later;
  Sweep sweep{assets(), encoding_.row_factors, along_rows_.data(), {}};
  for (const Index branch : {0, 1}) scatter(along_sum_[branch], sweep.along_sum, branch);

  double* overlaps = &overlaps_[task * overlaps_per_task(assets())];
  std::fill_n(overlaps, assets() * kPlanes, 0.0);
  alignas(kLine * sizeof(double)) double sums[kTileRow];
  const Index end = std::min((task + 1) * tiles_per_task_, tiles_);
  for (Index index = task * tiles_per_task_; index < end; ++index) {
    apply(sweep, tile(index), sums, overlaps);
    if (sweep_ + 1 == sweeps()) write_output(index, sums);
  }
}

void Transformation::write_output(Index tile, const double* sums) const {
  const Index first = tile * kTileWidth;
  const Index count = std::min(kTileWidth, scenarios() - first);
  const auto real_part = [sums, factors = to_output_](Index branch, Index k) {
    const Complex sum = gather(sums + k, branch, kTileWidth);
    return factors[branch].real() * sum.real() - factors[branch].imag() * sum.imag();
  };
  for (Index k = 0; k < count; ++k) output_[first + k] = real_part(0, k) + real_part(1, k);
}

// Defers the factor 1/t, and returns t^2 - 1.
Transformation::Branches Transformation::turn(double phase) {
  Branches change;
  for (const Index branch : {0, 1}) {
    const Complex factor = std::polar(1.0, branch == 0 ? phase : -phase);
    deferred_[branch] *= std::conj(factor);
    change[branch] = Complex(0.0, 2 * factor.imag()) * factor;
  }
  return change;
}

// Sets up the reflection about u.
void Transformation::begin_sweep() {
  const Branches change = turn(phases_[2 * sweep_]);
  const auto count = static_cast<double>(assets());
  for (const Index branch : {0, 1}) {
    along_sum_[branch] = change[branch] / count;
    to_output_[branch] = deferred_[branch] * (1.0 + change[branch]) * kHadamard / std::sqrt(count);
  }
}

// Sets up the reflection about the rows. Tasks are summed in order, whichever thread ran them.
void Transformation::end_sweep() {
  std::fill(along_rows_.begin(), along_rows_.end(), 0.0);
  for (Index task = 0; task < tasks_; ++task) {
    const double* overlaps = &overlaps_[task * overlaps_per_task(assets())];
    for (Index at = 0; at < length(along_rows_); ++at) along_rows_[at] += overlaps[at];
  }
  const Branches change = turn(phases_[2 * sweep_ + 1]);
  for (Index asset = 0; asset < assets(); ++asset) {
    double* along = &along_rows_[asset * kPlanes];
    for (const Index branch : {0, 1}) {
      scatter(change[branch] * gather(along, branch, 1), along, branch);
    }
  }
}

void Transformation::read_state(Complex* state) const {
  const double uniform = 1 / std::sqrt(static_cast<double>(assets()));
  const auto axis = [uniform](Index asset) { return asset == 0 ? 1 + uniform : uniform; };
  for (Index k = 0; k < scenarios(); ++k) {
    const double* column = tile(k / kTileWidth).amplitudes + k % kTileWidth;
    const auto amplitude = [&](Index asset, Index phase_qubit) {
      const Complex zero = deferred_[0] * gather(column + asset * kTileRow, 0, kTileWidth);
      const Complex one = deferred_[1] * gather(column + asset * kTileRow, 1, kTileWidth);
      return kHadamard * (phase_qubit == 0 ? zero + one : zero - one);
    };
    for (const Index phase_qubit : {0, 1}) {
      Complex along;
      for (Index asset = 0; asset < assets(); ++asset) {
        along += axis(asset) * amplitude(asset, phase_qubit);
      }
      along /= 1 + uniform;  // half the axis's squared length
      for (Index asset = 0; asset < assets(); ++asset) {
        state[(phase_qubit * assets() + asset) * scenarios() + k] =
            along * axis(asset) - amplitude(asset, phase_qubit);
      }
    }
  }
}

}  // namespace qmart::statevector
