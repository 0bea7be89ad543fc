"""Numerical inversion of the Laplace transform."""
import math

import numpy as np


def invert(transform, times, n_terms=400, n_averaged=20, shift=11.5):
    """The trapezoid rule along a vertical line, with Euler's mean of the last partial sums.
    It is good to about 1e-9. A contour that bends to the left would cut off the poles of a wave,
    and meet huge values for a front that has yet to arrive."""
    times = np.asarray(times)[:, None]
    k = np.arange(n_terms + n_averaged + 1)
    terms = (-1.0) ** k * transform((shift + 1j * np.pi * k) / times).real
    terms[..., 0] /= 2
    weights = [math.comb(n_averaged, j) / 2 ** n_averaged for j in range(n_averaged + 1)]
    return math.exp(shift) / times[:, 0] * (terms.cumsum(axis=-1)[..., n_terms:] @ weights)
