"""Pictures of results. Each function draws on the Axes it is given, or a new one, and returns it.

They need Matplotlib: ``pip install 'qmart[plot]'``.
"""

from qmart.plot._bounds import bounds
from qmart.plot._convergence import convergence
from qmart.plot._density import density
from qmart.plot._hedge import hedge

__all__ = ["bounds", "convergence", "density", "hedge"]
