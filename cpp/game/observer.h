// Watching a game's samples, to count what another sampler of the same law would have spent.
//
// A quantum Gibbs sampler returns the same law as ours, so a game needs no second run: only the
// cost of each sample differs. That cost depends on `size`, on `step`, and on the chance that a
// uniform index passes rejection, Z / (size * exp(top)). The lazy sampler never computes Z or top,
// and an observer has three honest ways to do without:
//
// - Bound. `log_z` and `top` are proven intervals, free at every sample. The pessimistic ends give
//   a cost that is never too low. They are points for the row player and after a rebuild.
// - Estimate. A proposal is accepted with chance exactly Z / exp(log_z.high). So unless the sample
//   was `rebuilt`, `proposals` is geometric with that parameter.
// - Ask. `exact()` computes both numbers. Draw the uniform that decides an outcome first, and ask
//   only when the two ends of the intervals disagree on it: the outcome then has its exact law.
//
// An observer cannot change the game, whatever it calls. It brings its own random numbers.
#pragma once

#include <functional>

#include "game/gibbs.h"

namespace qmart::game {

enum class Player { row, column };

struct Sample {
  Player player;
  Index size;       // the player's pure strategies
  Index step;       // steps before this one in this game; pricing plays several games in turn
  Index index;      // the strategy drawn
  double logit;     // its logit
  Interval log_z;   // the stale table's, widened by the drift since it was built
  Interval top;     // likewise for the largest logit
  Index proposals;  // the last of which was accepted
  bool rebuilt;     // whether a table was rebuilt between the first proposal and the last

  // O(1) for the row player. For the column player it reads the hot tier (at most a few thousand
  // scenarios), and every scenario if the others may hold more than rounding's share of Z.
  const std::function<Law()>& exact;
};

class Observer {
 public:
  virtual ~Observer() = default;

  // Called twice a step, row player first, on the thread that runs the game and without the GIL.
  virtual void observe(const Sample& sample) = 0;
};

}  // namespace qmart::game
