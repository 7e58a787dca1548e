// The inner loop of a pass over a game's matrix.
#pragma once

#include "base/buffer.h"

namespace qmart::game {

struct ReplyKernels {
  // For `count` columns of F, read once: gains = F @ column, and losses = row @ F.
  void (*multiply)(const double* entries, Index rows, Index stride, Index count, const double* row,
                   const double* column, double* gains, double* losses);
};

}  // namespace qmart::game
