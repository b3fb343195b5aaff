"""What each job is worth, such that the clusters that tile well cost about the sum of their jobs.

These are the duals of the set-partitioning program with an entropy term, by iterative scaling.
Unlike the simplex method's, they vary smoothly over the map, which a beam search needs.
"""

import math

import numpy as np
from scipy import sparse

from lastmile_geo.compiled import Floats, Ints, kernel

_BLURS = (1.0, 0.5, 0.25, 0.12)  # the entropy's weight, as a share of what a job costs
_SWEEPS = 25
_FEWEST_KEPT = 3000  # clusters; the dearer half of the others is dropped at each blur


def job_prices(serves: sparse.csr_array, minutes: Floats, scale_min: float) -> Floats:
    """`serves` is by cluster and job."""
    price_min = np.full(serves.shape[1], np.quantile(minutes / np.diff(serves.indptr), 0.05))
    kept = len(minutes)
    for blur in _BLURS:
        excess_min = minutes - serves @ price_min
        cheap = np.argsort(excess_min, kind="stable")[: max(kept, _FEWEST_KEPT)]
        by_job, blur_min = serves[cheap].tocsc(), blur * scale_min
        share = np.exp(np.clip(-excess_min[cheap] / blur_min, -100, 100))
        starts, clusters = by_job.indptr.astype(np.int64), by_job.indices.astype(np.int64)
        _scale(starts, clusters, share, price_min, blur_min)
        kept //= 2
    return price_min


@kernel
def _scale(starts: Ints, clusters: Ints, share: Floats, price_min: Floats, blur_min: float) -> None:
    """Job by job, move the price until the shares of its clusters add up to one."""
    for _ in range(_SWEEPS):
        for job in range(len(price_min)):
            total = 0.0
            for entry in range(starts[job], starts[job + 1]):
                total += share[clusters[entry]]
            if total > 1e-200:
                price_min[job] -= blur_min * math.log(total)
                factor = 1 / total
                for entry in range(starts[job], starts[job + 1]):
                    share[clusters[entry]] *= factor
