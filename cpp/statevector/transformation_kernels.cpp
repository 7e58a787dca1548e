#include "statevector/transformation_kernels.h"

#include "base/simd.h"

namespace qmart::statevector {
namespace {

using simd::kLanes;
using simd::Vec;

constexpr Index kGroup = 4;  // rows that share each load of the sums

// Calls visit(k, entries) for each vector of a group of rows. The last is filled out with zeros.
template <Index Rows, class Visit>
void along_rows(const Tile& tile, Index first, const Visit& visit) {
  const double* rows = tile.payoffs + first * tile.stride;
  Vec entries[Rows];
  Index k = 0;
  for (; k + kLanes <= tile.count; k += kLanes) {
    for (Index i = 0; i < Rows; ++i) entries[i] = simd::load(rows + i * tile.stride + k);
    visit(k, entries);
  }
  if (k == tile.count) return;
  for (Index i = 0; i < Rows; ++i) {
    entries[i] = simd::load_first(rows + i * tile.stride + k, tile.count - k, 0.0);
  }
  visit(k, entries);
}

template <Index Rows>
void combine(const Tile& tile, Index first, Planes<const double> holdings, Planes<double> sums) {
  Vec real[Rows];
  Vec imaginary[Rows];
  for (Index i = 0; i < Rows; ++i) {
    real[i] = simd::splat(holdings.real[first + i]);
    imaginary[i] = simd::splat(holdings.imaginary[first + i]);
  }
  along_rows<Rows>(tile, first, [&](Index k, const Vec* entries) {
    Vec x = simd::load(sums.real + k);
    Vec y = simd::load(sums.imaginary + k);
    for (Index i = 0; i < Rows; ++i) {
      x += real[i] * entries[i];
      y += imaginary[i] * entries[i];
    }
    simd::store(sums.real + k, x);
    simd::store(sums.imaginary + k, y);
  });
}

template <Index Rows>
void project(const Tile& tile, Index first, Planes<double> weighted, Planes<double> overlaps) {
  constexpr int kIntoOuterCaches = 2;
  const double* next = tile.payoffs + first * tile.stride + tile.ahead;
  Vec real[Rows]{};
  Vec imaginary[Rows]{};
  along_rows<Rows>(tile, first, [&](Index k, const Vec* entries) {
    const Vec x = simd::load(weighted.real + k);
    const Vec y = simd::load(weighted.imaginary + k);
    for (Index i = 0; i < Rows; ++i) {
      // This tile is in cache by now, so memory would stand idle if it did not fetch the next.
      __builtin_prefetch(next + i * tile.stride + k, 0, kIntoOuterCaches);
      real[i] += x * entries[i];
      imaginary[i] += y * entries[i];
    }
  });
  for (Index i = 0; i < Rows; ++i) {
    overlaps.real[first + i] += simd::sum_of(real[i]);
    overlaps.imaginary[first + i] += simd::sum_of(imaginary[i]);
  }
}

// Updates the shared amplitudes from `sums`, and leaves them there times the weights.
template <bool Weighted>
void reflect(const Tile& tile, Planes<const double> kept, Planes<double> sums) {
  const double cosine = *kept.real;
  const double sine = *kept.imaginary;
  double* __restrict real = tile.shared.real;
  double* __restrict imaginary = tile.shared.imaginary;
  for (Index k = 0; k < tile.count; ++k) {
    const double weight = Weighted ? tile.weights[k] : 1.0;
    const double x = cosine * real[k] - sine * imaginary[k] + weight * sums.real[k];
    const double y = sine * real[k] + cosine * imaginary[k] + weight * sums.imaginary[k];
    real[k] = x;
    imaginary[k] = y;
    sums.real[k] = weight * x;
    sums.imaginary[k] = weight * y;
  }
}

void sweep_tile(const Tile& tile, Planes<const double> holdings, Planes<const double> kept,
                Planes<double> overlaps) {
  alignas(kLine * sizeof(double)) double real[kTileWidth]{};
  alignas(kLine * sizeof(double)) double imaginary[kTileWidth]{};
  const Planes<double> sums{real, imaginary};
  const Index grouped = tile.assets / kGroup * kGroup;
  for (Index i = 0; i < grouped; i += kGroup) combine<kGroup>(tile, i, holdings, sums);
  for (Index i = grouped; i < tile.assets; ++i) combine<1>(tile, i, holdings, sums);
  if (tile.weights == nullptr) {
    reflect<false>(tile, kept, sums);
  } else {
    reflect<true>(tile, kept, sums);
  }
  for (Index i = 0; i < grouped; i += kGroup) project<kGroup>(tile, i, sums, overlaps);
  for (Index i = grouped; i < tile.assets; ++i) project<1>(tile, i, sums, overlaps);
}

}  // namespace
}  // namespace qmart::statevector

template <>
const qmart::statevector::TransformationKernels&
qmart::kernels_for<qmart::statevector::TransformationKernels, qmart::simd::kIsa>() {
  static constexpr statevector::TransformationKernels kTable{statevector::sweep_tile};
  return kTable;
}
