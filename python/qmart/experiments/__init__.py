"""The paper's numerical experiments, behind ``qmart experiments``. Its Python names are not public.

``_setting`` holds the paper's call, ``_studies`` prices it, ``_figures`` draws the results, and
``_files`` writes both out.
"""

from qmart.experiments._files import EXPERIMENTS, write_experiment

__all__ = ["EXPERIMENTS", "write_experiment"]
