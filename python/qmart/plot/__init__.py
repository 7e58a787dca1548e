"""Pictures of results. Each function draws on the Axes it is given, or a new one, and returns it.

They need Matplotlib, which the ``plot`` extra installs. The legend goes under the Axes, so that it
covers no line; ``ax.legend(loc=...)`` moves it. Names are plain text, dollar signs included: for
mathematics, call the line's ``set_label`` and then ``ax.legend()``. Limits that are already fixed
on ``ax`` are kept, unless ``xlim`` is given.
"""

from qmart.plot._bounds import bounds
from qmart.plot._convergence import convergence
from qmart.plot._density import density
from qmart.plot._hedge import hedge

__all__ = ["bounds", "convergence", "density", "hedge"]
