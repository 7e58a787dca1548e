#include "statevector/transformation_kernels.h"

#include "base/simd.h"

namespace qmart::statevector {
namespace {

using simd::kLanes;
using simd::Vec;

// One asset's part of a tile, as it is once the multiple of its row of A has been added. Both
// halves of a sweep work that out, which is cheaper than storing it between them.
template <bool First>
struct Row {
  Row(const Sweep& sweep, const Tile& tile, Index asset)
      : payoffs(tile.payoffs + asset * tile.stride),
        weights(tile.column_weights),
        amplitudes(tile.amplitudes + asset * kTileRow),
        factor(sweep.row_factors[asset]) {
    for (Index plane = 0; plane < kPlanes; ++plane) {
      along[plane] = sweep.along_rows[asset * kPlanes + plane];
    }
  }

  Vec entries(Index k) const { return simd::load(payoffs + k) * simd::load(weights + k) * factor; }

  Vec moved(Index plane, Index k, Vec entry) const {
    if constexpr (First) return along[plane] * entry;
    return along[plane] * entry + simd::load(amplitudes + plane * kTileWidth + k);
  }

  const double* payoffs;
  const double* weights;
  double* amplitudes;
  double factor;
  double along[kPlanes]{};
};

template <bool First>
void sum_over_assets(const Sweep& sweep, const Tile& tile, double* sums) {
  for (Index at = 0; at < kTileRow; at += kLanes) simd::store(sums + at, Vec{});
  for (Index asset = 0; asset < sweep.assets; ++asset) {
    const Row<First> row(sweep, tile, asset);
    for (Index k = 0; k < kTileWidth; k += kLanes) {
      const Vec entry = row.entries(k);
      for (Index plane = 0; plane < kPlanes; ++plane) {
        double* sum = sums + plane * kTileWidth + k;
        simd::store(sum, simd::load(sum) + row.moved(plane, k, entry));
      }
    }
  }
}

void multiply(const double* factors, const double* sums, double* products) {
  for (Index plane = 0; plane < kPlanes; plane += 2) {
    const double cosine = factors[plane];
    const double sine = factors[plane + 1];
    for (Index at = plane * kTileWidth; at < (plane + 1) * kTileWidth; at += kLanes) {
      const Vec real = simd::load(sums + at);
      const Vec imaginary = simd::load(sums + at + kTileWidth);
      simd::store(products + at, cosine * real - sine * imaginary);
      simd::store(products + at + kTileWidth, sine * real + cosine * imaginary);
    }
  }
}

template <bool First>
void shift_and_project(const Sweep& sweep, const Tile& tile, const double* shifts,
                       double* overlaps) {
  constexpr int kIntoOuterCaches = 2;
  const Index ahead = tile.ahead;
  const Index columns_ahead = ahead == 0 ? 0 : kTileWidth;
  for (Index asset = 0; asset < sweep.assets; ++asset) {
    const Row<First> row(sweep, tile, asset);
    Vec overlap[kPlanes]{};
    for (Index line = 0; line < kTileWidth; line += kLine) {
      // This tile is in cache by now, so memory would stand idle if it did not fetch the next.
      __builtin_prefetch(row.payoffs + columns_ahead + line, 0, kIntoOuterCaches);
      for (Index plane = 0; plane < kPlanes; ++plane) {
        __builtin_prefetch(row.amplitudes + ahead + (line * kPlanes + plane * kLine), 0,
                           kIntoOuterCaches);
      }
      for (Index k = line; k < line + kLine; k += kLanes) {
        const Vec entry = row.entries(k);
        for (Index plane = 0; plane < kPlanes; ++plane) {
          const Index at = plane * kTileWidth + k;
          const Vec amplitude = row.moved(plane, k, entry) + simd::load(shifts + at);
          simd::store(row.amplitudes + at, amplitude);
          overlap[plane] += entry * amplitude;
        }
      }
    }
    for (Index plane = 0; plane < kPlanes; ++plane) {
      overlaps[asset * kPlanes + plane] += simd::sum_of(overlap[plane]);
    }
  }
}

template <bool First>
void apply(const Sweep& sweep, const Tile& tile, double* sums, double* overlaps) {
  alignas(kLine * sizeof(double)) double shifts[kTileRow];
  sum_over_assets<First>(sweep, tile, sums);
  multiply(sweep.along_sum, sums, shifts);
  shift_and_project<First>(sweep, tile, shifts, overlaps);
}

}  // namespace
}  // namespace qmart::statevector

template <>
const qmart::statevector::TransformationKernels&
qmart::kernels_for<qmart::statevector::TransformationKernels, qmart::simd::kIsa>() {
  static constexpr statevector::TransformationKernels kTable{statevector::apply<true>,
                                                             statevector::apply<false>};
  return kTable;
}
