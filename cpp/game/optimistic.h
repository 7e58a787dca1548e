// Optimistic multiplicative weights for a matrix with entries in [-1, 1].
//
// Each player takes the Gibbs law of all payoffs so far, with the latest counted twice as a guess
// at the next. At a step size of 1/2, the mean of T strategies has a duality gap of at most
// (ln(rows * columns) + 1) / (step size * T). Most games keep that promise at a far larger step
// size, so the iteration starts with one, and halves it whenever the measured gap breaks the
// promise.
//
// Strategies circle an equilibrium, and their mean is far nearer to it. So each time the gap has
// shrunk by a set factor, the iteration starts again from the best strategies, with a bolder step.
// That costs the promise a logarithm, and on structured games gains each digit in a similar time.
#pragma once

#include "base/buffer.h"
#include "game/gibbs.h"
#include "game/replies.h"

namespace qmart::game {

class Optimistic {
 public:
  // The matrix must outlive this.
  explicit Optimistic(Matrix matrix);

  // Plays `steps` more steps, or as many as take about `seconds`; at least one.
  void run(Index steps, double seconds, int threads);

  Index steps() const { return steps_; }

  // Each player's best strategy so far, among single steps and means. Both need a step.
  const Buffer& row() const { return row_.best; }
  const Buffer& column() const { return column_.best; }

 private:
  // What a player's best pure strategy earns: in the latest step, and on average.
  struct Earnings {
    double latest;
    double mean;
  };

  struct Side {
    Side(Index size, double sign);

    void restart(double gap);
    void choose(const Buffer& payoffs, double step_size, int threads);
    Earnings record(const Buffer& payoffs, Index averaged, int threads);
    void keep_best(Earnings opponent, Index averaged);

    double sign;   // the player maximises this times the payoff
    Buffer prior;  // logits at the last start
    Buffer strategy;
    Buffer strategy_sum;
    Buffer payoff_sum;
    Buffer best;
    double conceded = kInfinity;  // by `best`, to the opponent's best response
  };

  void step(int threads);
  void restart(double step_size);

  Replies replies_;
  Side row_;
  Side column_;
  double promise_;
  double step_size_;
  double starting_gap_ = kInfinity;
  Index steps_ = 0;
  Index averaged_ = 0;  // steps since the last start
};

}  // namespace qmart::game
