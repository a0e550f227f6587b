"""The one rule by which sums that are equal on paper become equal, whatever the order of their terms."""

import numpy as np

from mrsrp_evo._base.compiling import Floats, inlined

# Noise begins at about the fifteenth digit.
RESOLUTION = 1e-12
# A large fixed cost must not hide the differences on top of it, for as long as a float can hold them.
LEAST_SCALE, LARGEST_WITH_FRACTION = 1024.0, 2.0**53


def _scales() -> Floats:
    """For each of a float's 2,048 exponents, the factor that moves the digits to keep before the point."""
    exponents = np.arange(2048) - 1023
    decimals = np.minimum(np.ceil(-np.log10(RESOLUTION) - exponents * np.log10(2)), 300)
    scales = np.array([float(f"1e{int(count)}") for count in decimals])
    return np.where((scales < LEAST_SCALE / 2) & (exponents <= np.log2(LARGEST_WITH_FRACTION)), LEAST_SCALE, scales)


SCALES = _scales()


@inlined
def rounded(value: float) -> float:
    """To about 13 digits. A table, since a logarithm would slow the evaluation of a small plan."""
    scale = SCALES[(np.float64(value).view(np.int64) >> 52) & 2047]
    return np.rint(value * scale) / scale


def without_noise(values: Floats) -> Floats:
    """`rounded`, for an array."""
    values = np.asarray(values, np.float64)
    scale = SCALES[(values.view(np.int64) >> 52) & 2047]
    return np.rint(values * scale) / scale
