"""Shares that make a good bound: the duals of choosing stops and walks, with no tour between.

A job has one price. At each spot a part of it goes to opening the stop, and the rest is its share
of the walks. The program is smoothed by an entropy term, and solved by iterative scaling with
momentum. Nothing here needs to be exact, since the shares are checked and mended afterwards.
"""

from collections.abc import Callable

import numpy as np

from lastmile_geo.compiled import Floats, totals_by
from lastmile_geo.models.cdpp.proof.near_walks import BlurredWalks, NearWalks

_BLURS = (0.3, 0.1, 0.04)  # the entropy's weight, as a share of a job's mean price
_MOMENTUM = 0.9


@np.errstate(all="ignore")
def guessed_shares(
    walks: NearWalks, opening_min: Floats, scale_min: float, sweeps: int, check: Callable[[], None]
) -> Floats:
    """By spot and near job. On extreme times, some may not be numbers."""
    price, to_stop = np.full(walks.job.max() + 1, scale_min), np.zeros(walks.job.shape)
    for blur in _BLURS:
        blur_min = blur * max(price.mean(), scale_min)
        blurred = BlurredWalks(walks, blur_min)
        step_min = blur_min * walks.units.min() / walks.most_units  # a walk's jobs move together
        last_price, last_to_stop = price, to_stop
        for sweep in range(sweeps // len(_BLURS)):
            check()
            push = min(sweep / (sweep + 3), _MOMENTUM)
            price, last_price = price + push * (price - last_price), price
            to_stop, last_to_stop = to_stop + push * (to_stop - last_to_stop), to_stop
            visits = blurred.visits(price[walks.job] - to_stop)
            surplus = to_stop + step_min * np.log(np.clip(visits, 1e-300, 1e300))
            to_stop = np.maximum(surplus - _level(surplus, opening_min), 0)
            visits = np.exp(np.clip((surplus - to_stop) / step_min, -600, 600))
            served = totals_by(walks.job.ravel(), visits.ravel())
            price = price - step_min * np.log(np.where(served > 0, served, 1))
    return price[walks.job] - to_stop


def _level(surplus: Floats, opening_min: Floats) -> Floats:
    """By spot, the height above which its jobs' surpluses add up to the cost of opening it."""
    above = np.cumsum(-np.sort(-surplus), axis=1) - opening_min[:, None]
    level: Floats = (above / np.arange(1, surplus.shape[1] + 1)).max(1, keepdims=True)
    return level
