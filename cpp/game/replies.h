// What every pure strategy earns against the other player's mixed one.
#pragma once

#include "base/buffer.h"

namespace qmart::game {

class Replies {
 public:
  explicit Replies(Matrix matrix);

  // One pass over the matrix. The result does not depend on `threads`.
  void measure(const double* row, const double* column, int threads);

  const Buffer& gains() const { return gains_; }    // F @ column
  const Buffer& losses() const { return losses_; }  // row @ F

 private:
  Matrix matrix_;
  Index blocks_;
  Buffer gains_;
  Buffer losses_;
  Buffer partial_gains_;  // of each block of columns
};

}  // namespace qmart::game
