// The inner loop of the singular value transformation: two queries on one tile of the scenarios.
#pragma once

#include "base/buffer.h"

namespace qmart::statevector {

// The most scenarios in a tile. Its payoffs are read twice, and should stay in cache between.
constexpr Index kTileWidth = 512;

// Complex numbers, as two arrays.
template <class Double>
struct Planes {
  Double* real;
  Double* imaginary;
};

struct Tile {
  const double* payoffs;  // [asset][scenario], with rows `stride` apart
  Index assets;
  Index stride;
  Index count;
  Index ahead;            // how far on the next tile's payoffs are; 0 if there is none
  const double* weights;  // [scenario], or null for all ones
  Planes<double> shared;  // [scenario]
};

struct TransformationKernels {
  // As `statevector::sweep`, but it adds to `overlaps`. `kept` points at one number.
  void (*sweep)(const Tile& tile, Planes<const double> holdings, Planes<const double> kept,
                Planes<double> overlaps);
};

}  // namespace qmart::statevector
