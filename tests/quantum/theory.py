import math

import numpy as np


def expected_queries(probability, least_probability):
    """The mean cost of amplification, from Lemma 2 of Boyer, Brassard, Hoyer and Tapp."""
    theta = math.asin(math.sqrt(probability))
    total, running = 0.0, 1.0
    for reach in np.minimum(1.2 ** np.arange(300), least_probability**-0.5):
        lengths = math.ceil(reach)
        total += running * lengths  # the mean of 2j + 1 over j < lengths
        if probability == 1:
            break
        running *= 0.5 + math.sin(4 * lengths * theta) / (4 * lengths * math.sin(2 * theta))
    return total
