"""Sums and minima over all the walks among each spot's nearest jobs, by dynamic programming.

These walks may repeat a job, though not at once, and have no limit but the bag's units.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lastmile_geo.compiled import Floats, Ints

_DEEPEST = 300  # exponents beyond this would overflow in products


class NearWalks(NamedTuple):
    """By spot and near job."""

    job: Ints
    units: Ints
    most_units: int
    out_min: Floats  # with the loading
    hop_min: Floats  # and by the next near job
    back_min: Floats


class BlurredWalks:
    """Each walk is used exp((its jobs' shares − its minutes) / blur) times."""

    def __init__(self, walks: NearWalks, blur_min: float) -> None:
        self._blur_min, self._before = blur_min, _before(walks)
        self._out, self._hop, self._back = (
            np.exp(-minutes / blur_min) * (minutes < _DEEPEST * blur_min)
            for minutes in (walks.out_min, walks.hop_min, walks.back_min)
        )

    def visits(self, shares: Floats) -> Floats:
        """How often each job is served from each spot."""
        prize = np.exp(np.clip(shares / self._blur_min, -_DEEPEST, _DEEPEST))
        # By units used before the job, and by units free after it
        arriving, leaving = np.zeros((2, len(self._before) + 1, *shares.shape))
        arriving[0], leaving[0] = self._out, self._back
        served = [prize * arriving.take(self._before[0])]
        for units in range(1, len(self._before)):
            arriving[units] = (served[-1][:, None] @ self._hop)[:, 0]
            onward = prize * leaving.take(self._before[units - 1])
            leaving[units] = self._back + (self._hop @ onward[:, :, None])[:, :, 0]
            served.append(prize * arriving.take(self._before[units]))
        total: Floats = np.einsum("usj,usj->sj", served, leaving[-2::-1])
        return total


def least_excess(walks: NearWalks, shares: Floats, check: Callable[[], None]) -> Floats:
    """Over the walks with each job, the least of (minutes − shares) / units.

    With this added to each share for each of its units, no walk costs less than its shares.
    """
    before, most = _before(walks), walks.most_units
    # By units used before the job, and by units used after it
    arriving, leaving = np.full((2, most + 1, *shares.shape), np.inf)
    arriving[0], leaving[0] = walks.out_min, walks.back_min
    for units, cells in enumerate(before[:-1], 1):
        check()
        arriving[units] = ((arriving.take(cells) - shares)[:, :, None] + walks.hop_min).min(1)
        leaving[units] = (walks.hop_min + (leaving.take(cells) - shares)[:, None]).min(2)
    least = np.full(shares.shape, np.inf)
    for units, cells in enumerate(before, 1):
        excess = arriving.take(cells) - shares + leaving[: most + 1 - units]
        least = np.minimum(least, (excess / np.arange(units, most + 1)[:, None, None]).min(0))
    return least


def _before(walks: NearWalks) -> list[Ints]:
    """For 1, 2, … units: the cells of a table by units, spot and job, less that job's own units.

    A job that is too large gets the table's last layer, which is never filled.
    """
    cells, most = np.arange(walks.units.size).reshape(walks.units.shape), walks.most_units
    return [
        np.where(units >= walks.units, units - walks.units, most) * cells.size + cells
        for units in range(1, most + 1)
    ]
