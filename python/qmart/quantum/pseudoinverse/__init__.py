"""Pricing by the pseudoinverse, classically and by singular value transformation."""

from qmart.quantum.pseudoinverse._pricing import least_squares_price
from qmart.quantum.pseudoinverse._results import LeastSquaresCost, LeastSquaresPrice

__all__ = ["LeastSquaresCost", "LeastSquaresPrice", "least_squares_price"]
