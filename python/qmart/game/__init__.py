"""Zero-sum games: any matrix game, Gibbs sampling, and the paper's Algorithm 1 as it is stated."""

from qmart.game._gibbs_sample import gibbs_sample
from qmart.game.matrix._solve import GameSolution, solve_game
from qmart.game.paper._plan import PaperPlan, PaperSearch
from qmart.game.paper._route import PaperEstimate, paper_plan, paper_price

__all__ = [
    "GameSolution",
    "PaperEstimate",
    "PaperPlan",
    "PaperSearch",
    "gibbs_sample",
    "paper_plan",
    "paper_price",
    "solve_game",
]
