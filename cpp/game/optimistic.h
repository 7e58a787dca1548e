// Optimistic multiplicative weights for a matrix with entries in [-1, 1].
//
// Each player takes the Gibbs law of all payoffs so far, with the latest counted twice as a guess
// at the next. At a step size of 1/2, the mean of T strategies has a duality gap of at most
// (ln(rows * columns) + 1) / (step size * T). Most games keep that promise at a far larger step
// size, so the iteration starts with one, and starts again at half of it whenever the measured gap
// breaks the promise.
#pragma once

#include "base/buffer.h"
#include "game/replies.h"

namespace qmart::game {

class Optimistic {
 public:
  // The matrix must outlive this.
  explicit Optimistic(Matrix matrix);

  void advance(Index steps, int threads);

  // Each player's best strategy so far, among single steps and means.
  const Buffer& row() const { return row_.best; }
  const Buffer& column() const { return column_.best; }

 private:
  // `sign` times a payoff is what this player maximises.
  struct Player {
    Player(Index size, double sign);

    void forget();
    void choose(const Buffer& payoffs, double step_size);
    // Adds a step's payoffs. Returns what the best pure strategy earns: now, and in all steps.
    struct Earnings {
      double latest;
      double total;
    };
    Earnings record(const Buffer& payoffs);
    void keep_best(Earnings opponent, Index steps);

    double sign;
    Buffer strategy;
    Buffer strategy_sum;
    Buffer payoff_sum;
    Buffer best;
    double conceded = kInfinity;  // by `best`, to the opponent's best reply
  };

  void step(int threads);

  Replies replies_;
  Player row_;
  Player column_;
  double promise_;
  double step_size_;
  Index steps_ = -1;  // since the last start, whose first pass only makes a guess
};

}  // namespace qmart::game
