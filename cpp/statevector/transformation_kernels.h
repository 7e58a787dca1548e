// The inner loop of the singular value transformation: two queries on one tile of the state.
#pragma once

#include "base/buffer.h"

namespace qmart::statevector {

// Scenarios in a tile. A tile is read twice, and stays in cache between for a few hundred assets.
constexpr Index kTileWidth = 32;

// Real and imaginary parts where the phase qubit is 0, then where it is 1.
constexpr Index kPlanes = 4;

// The doubles that one asset has in a tile, laid out as [plane][scenario].
constexpr Index kTileRow = kPlanes * kTileWidth;

// `kTileWidth` columns of A and the amplitudes that go with them.
struct Tile {
  const double* payoffs;  // [asset][scenario], with rows `stride` apart
  Index stride;
  const double* column_weights;  // [scenario]
  double* amplitudes;            // [asset][plane][scenario]
  Index ahead;                   // how far on the next tile's amplitudes are; 0 if there is none
};

// What every tile of one sweep shares.
struct Sweep {
  Index assets;
  const double* row_factors;  // [asset]
  const double* along_rows;   // [asset][plane]
  double along_sum[kPlanes];  // a complex number for each value of the phase qubit
};

struct TransformationKernels {
  // With x the amplitudes, for each value of the phase qubit:
  //
  //   x[i, k] += along_rows[i] * A[i, k]
  //   sums[k]  = sum_i x[i, k]                   written as [plane][scenario]
  //   x[i, k] += along_sum * sums[k]
  //   overlaps[i] += sum_k A[i, k] * x[i, k]     kept as [asset][plane]
  using Apply = void (*)(const Sweep& sweep, const Tile& tile, double* sums, double* overlaps);

  Apply first;  // takes x as zero, and never reads it
  Apply later;
};

}  // namespace qmart::statevector
