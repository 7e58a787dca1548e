"""Zero-sum games: any matrix game, Gibbs sampling, and the paper's Algorithm 1 as it is stated."""

from qmart.game._gibbs_sample import gibbs_sample
from qmart.game._matrix_game import GameSolution, solve_game
from qmart.game._paper_plan import PaperPlan, PaperSearch
from qmart.game._paper_route import PaperEstimate, paper_plan, paper_price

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
