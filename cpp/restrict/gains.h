// The two products with the payoffs that a restricted bound needs in every round.
#pragma once

#include <vector>

#include "base/buffer.h"

namespace qmart::restricted {

// gains = factor * claim - hedge @ payoffs.
void find_gains(const Matrix& payoffs, const double* hedge, const double* claim, double factor,
                double* gains, int threads);

// payoffs @ measure, and after those, claim @ measure and unit @ measure.
std::vector<double> find_values(const Matrix& payoffs, const double* claim, const double* unit,
                                const double* measure, int threads);

}  // namespace qmart::restricted
