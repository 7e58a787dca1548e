"""What a proof lets pass as rounding. Each is a share of the thing that its comment names.

What only steers a method stays beside it, such as the simplex's in cpp/lp/tolerances.h.
"""

from typing import NamedTuple


class Gap(NamedTuple):
    """How far apart a primal and a dual bound may be: shares of the bound, and of its terms."""

    of_bound: float
    of_terms: float

    def allows(self, gap: float, bound: float, terms: float) -> bool:
        """Whether ``gap`` is within these shares."""
        return bool(abs(gap) <= self.of_bound * abs(bound) + self.of_terms * terms)


# A method stops looking for better once its gap is closed.
CLOSED_GAP = Gap(1e-11, 1e-13)
RESTRICTED_CLOSED_GAP = Gap(1e-9, 1e-12)
GAME_CLOSED_GAP = Gap(0.0, 1e-11)
QUANTUM_SIMPLEX_CLOSED_GAP = Gap(1e-11, 1e-12)
# One that can do no better still returns a gap that is accepted.
ACCEPTED_GAP = Gap(1e-8, 1e-9)
RESTRICTED_ACCEPTED_GAP = Gap(1e-7, 1e-9)
# A wider one than this gets a warning. Here the terms are the claim's largest payoff.
UNREMARKED_GAP = Gap(1e-7, 1e-9)

# A curved claim that is worth this share of its largest payoff is worth nothing.
NO_PRICE = 1e-14
# Where interval arithmetic is slow to close in on a curve, the first share of the bound will do.
# A run that ends within the second has met its limit. Past that, the claim is only sampled.
LOOSE_CURVE, ROUGH_CURVE = 1e-6, 1e-3
# Under lognormal laws, segments over a curve are made finer until the bracket is this narrow.
ENVELOPE_GAP = Gap(1e-5, 1e-9)
# A method that lists a curve's prices is not exact, and by default is content with this share.
ROUGH_BRACKET = 1e-2
# Whole lots that cost this share more than a hedge in any amounts are as good as the best.
LOT_GAP = 1e-3

# A sum that is out by this share of its terms is exact.
EXACT_SUM = 1e-12
# A trade that costs this share of its legs' prices is free.
FREE_TRADE = 1e-11
# A reduced cost of this share of a hedge's positions is no reason to look for a column.
NEGLIGIBLE_REDUCED_COST = 1e-13
# A measure may miss a quote by this share of its size, and a replica its claim.
REPRICING = 1e-8
# A measure may break a slope restriction by this share of a weight.
RESTRICTION_BREACH = 1e-12
# Weight at infinity is put at a price so far out that values move by this share of their size.
FAR_POINT = 1e-10
# A hedge is topped up to cover a curve once that costs this share of it, or of its positions.
CURVE_GAP = Gap(5e-8, 1e-12)
# A direction with this share of the strongest one's length adds nothing to the rank.
NUMERICAL_RANK = 1e-11
# Probabilities may miss a sum of 1 by this, as those stored in float32 do.
PROBABILITY_SUM = 1e-5

# Quotes that some measure meets to this share of their size are rounded prices, and no arbitrage.
ROUNDED_QUOTES = 1e-9
# A master forgives rounded quotes only in sum, so it is given room on each: the first of these that
# is enough. With the 1e-10 that it adds, the last makes `ROUNDED_QUOTES`.
QUOTE_SLACKS = (2e-10, 5e-10, 9e-10)
# A repair passes a quote by the first of these shares that leaves a verified measure.
REPAIR_MARGINS = (1e-12, 1e-10, 1e-8)
# The tightest that HiGHS takes, for both the primal and the dual.
HIGHS_FEASIBILITY = 1e-10

# A position of this share of the largest is not shown, nor a bracket of this share of its bound.
HIDDEN_POSITION = 1e-10
HIDDEN_BRACKET = 1e-7
