// The singular value transformation on a state vector over the phase, asset and scenario registers.
// python/qmart/quantum/pseudoinverse/transformation.py defines A, ROWS, NORMS, TURN and the order.
//
// Each TURN but the last stands between a state preparation and its inverse, and the three together
// are a reflection by an angle about the prepared state. With t = exp(i phi z), a_i the rows of A
// and u the uniform state of the assets:
//
//   ROWS  TURN(phi, scenario) ROWS^-1  = (1 + (t^2 - 1) sum_i |i, a_i><i, a_i|) / t
//   NORMS TURN(phi, asset)    NORMS^-1 = (1 + (t^2 - 1) |u><u|) / t
//
// The second acts within each scenario. The first needs only the state's overlap with each row,
// which the sweep before it gathers. So two queries stream the state and the payoffs once.
//
// The factors 1/t, the last NORMS^-1 and the last H are applied as amplitudes are read. Amplitudes
// of the registers' padding are always zero, and are not stored.
#pragma once

#include <array>
#include <complex>
#include <vector>

#include "base/buffer.h"
#include "statevector/transformation_kernels.h"

namespace qmart::statevector {

using Complex = std::complex<double>;

// A[i, k] = row_factors[i] * payoffs[i, k] * column_weights[k], in arrays that someone else owns.
struct Encoding {
  Matrix payoffs;
  const double* row_factors;
  const double* column_weights;  // null for all ones
};

class Transformation {
 public:
  // The doubles that `storage` must hold, and the most that a run allocates beside them.
  static Index storage_size(Index assets, Index scenarios);
  static Index workspace_size(Index assets, Index scenarios);

  // `storage` need not be initialised or aligned. The last sweep writes the amplitudes
  // [0, 0, scenario], which are real, to `output`. There is an odd number of phases.
  Transformation(const Encoding& encoding, const double* prices, std::vector<double> phases,
                 double* storage, double* output, int threads);

  // Updates about this many amplitudes, and at least one. Results do not depend on the slicing.
  void advance(Index amplitudes);
  bool finished() const { return sweep_ == sweeps(); }

  // Writes the final state as [phase][asset][scenario], without padding. NORMS is completed as the
  // reflection 2 |w><w| - 1, with w along |0> + |u>. No other completion has any effect.
  void read_state(Complex* state) const;

  Index assets() const { return encoding_.payoffs.rows; }
  Index scenarios() const { return encoding_.payoffs.columns; }

 private:
  using Branches = std::array<Complex, 2>;  // a number for each value of the phase qubit

  Index sweeps() const { return (length(phases_) + 1) / 2; }
  Tile tile(Index index) const;
  void run_task(Index task);
  void write_output(Index tile, const double* sums) const;
  void begin_sweep();
  void end_sweep();
  Branches turn(double phase);

  Encoding encoding_;
  std::vector<double> phases_;
  double* amplitudes_;  // [tile][asset][plane][scenario]
  double* output_;
  int threads_;
  Index tiles_;
  Index tiles_per_task_;
  Index tasks_;

  Buffer ones_;
  Buffer last_payoffs_;  // the last tile's columns, filled out with zeros
  Buffer last_weights_;
  Buffer along_rows_;  // [asset][plane]
  Buffer overlaps_;    // [task][asset][plane], each task on cache lines of its own
  Branches along_sum_;
  Branches to_output_;
  Branches deferred_{1.0, 1.0};  // the product of the factors 1/t

  Index sweep_ = 0;
  Index next_task_ = 0;
};

}  // namespace qmart::statevector
