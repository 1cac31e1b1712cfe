"""Bristol's relative gains, and the pairing of inputs and outputs that they suggest."""

from __future__ import annotations

import numpy as np
import scipy.optimize

from cosim.design.linear.matrices import Matrix
from cosim.design.linear.structure import equilibrated

_RANK_TOLERANCE = 1e-8
_DUST = 1e-6
_FORBIDDEN = 1e12


def relative_gains(gains: Matrix) -> Matrix | None:
    """None if the gains lack full rank. Unless they are square, it depends on the units."""
    scaled = np.asarray(equilibrated(gains), float)
    if not gains.size or np.linalg.matrix_rank(scaled, _RANK_TOLERANCE) < min(gains.shape):
        return None
    if len(gains) != gains.shape[1]:
        sizes = abs(gains).max(axis=int(len(gains) < gains.shape[1]), keepdims=True)
        scaled = gains / sizes
    found = scaled * np.linalg.pinv(scaled, 0).T
    return np.where(abs(found) < _DUST, 0.0, found)


def pairing(relative: Matrix) -> list[tuple[int, int]]:
    """(output, input) with relative gains as near 1 as can be. Empty unless all are positive."""
    costs = np.where(relative > 0, abs(np.log(abs(relative) + _DUST)), _FORBIDDEN)
    rows, columns = scipy.optimize.linear_sum_assignment(costs)
    is_sound = (relative[rows, columns] > 0).all()
    return list(zip(rows.tolist(), columns.tolist(), strict=True)) if is_sound else []
