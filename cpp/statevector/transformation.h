// The part of two queries that touches every scenario, in one read of the payoffs.
// python/qmart/quantum/pseudoinverse/_native_backend.py derives it.
#pragma once

#include <complex>
#include <vector>

#include "base/buffer.h"
#include "statevector/transformation_kernels.h"

namespace qmart::statevector {

using Complex = std::complex<double>;

// With S[i, k] = payoffs[i, k] * weights[k], where null weights are all ones:
//
//   shared[k] = kept * shared[k] + sum_i holdings[i] * S[i, k]
//
// It returns sum_k S[i, k] * shared[k] for each i, the same to the bit for any number of threads.
std::vector<Complex> sweep(const Matrix& payoffs, const double* weights, const Complex* holdings,
                           Complex kept, Planes<double> shared, int threads);

}  // namespace qmart::statevector
