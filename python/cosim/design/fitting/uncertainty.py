"""Confidence intervals of least-squares estimates whose residuals may be correlated."""

from __future__ import annotations

import itertools
import math

import numpy as np
import scipy.fft
import scipy.special

from cosim.spool import Floats

CONFIDENCE = 0.95
Interval = tuple[float, float]
# A direction this much weaker than the strongest is lost in the error of the differences.
_SINGULAR = 1e-6
_BAND_FREEDOM = 4


class Uncertainty:
    """The covariance (J'J)^-1 J' S J (J'J)^-1, with the noise S measured octave by octave.

    A cosine transform leaves stationary noise nearly uncorrelated, with a variance that depends
    on the frequency alone. Slow noise thus counts as the few independent values that it has.

    Args:
        jacobian: By output, parameter and sample.
        residuals: By output and sample.
        floor: The least noise to assume, so that exact data do not determine everything.
    """

    def __init__(self, jacobian: Floats, residuals: Floats, floor: float) -> None:
        outputs, _, n = jacobian.shape
        norms = np.sqrt((jacobian**2).sum(axis=(0, 2)))
        self._norms = np.where(norms > 0, norms, 1.0)
        self._jacobian = scipy.fft.dct(jacobian / self._norms[:, None], norm="ortho")
        errors = scipy.fft.dct(residuals, norm="ortho")
        strengths, directions = np.linalg.eigh(sum(each @ each.T for each in self._jacobian))
        strong = strengths > _SINGULAR**2 * strengths[-1]
        self._lost = directions[:, ~strong]
        whitening = directions[:, strong] / np.sqrt(strengths[strong])
        self._inverse = whitening @ whitening.T
        # The fit absorbs part of the noise: most of it at the frequencies that the inputs have.
        freedom = 1 - ((whitening.T @ self._jacobian) ** 2).sum(axis=1)
        self._bands = _bands(freedom.min(axis=0))
        if _is_white(errors, freedom, self._bands):
            self._bands = [slice(0, n)]
        self._freedom = np.array([freedom[:, band].sum(axis=1).min() for band in self._bands])
        self._freedom = np.maximum(self._freedom, 1e-3)
        self._noise = [
            errors[:, band] @ errors[:, band].T / dof + floor**2 * np.eye(outputs)
            for band, dof in zip(self._bands, self._freedom, strict=True)
        ]

    def half_width(self, gradient: Floats) -> float:
        """That of the quantity with this gradient by the parameters. Infinite if they are lost."""
        scaled = gradient / self._norms
        if np.linalg.norm(scaled @ self._lost) > 1e-3 * np.linalg.norm(scaled):
            return math.inf
        weights = self._inverse @ scaled @ self._jacobian
        parts = np.array([
            (noise * (weights[:, band] @ weights[:, band].T)).sum()
            for band, noise in zip(self._bands, self._noise, strict=True)
        ])  # fmt: skip
        if not (variance := float(parts.sum())) > 0:
            return 0.0
        freedom = 1 / ((parts / variance) ** 2 / self._freedom).sum()  # Satterthwaite's
        return float(scipy.special.stdtrit(freedom, (1 + CONFIDENCE) / 2)) * math.sqrt(variance)


def _bands(freedom: Floats) -> list[slice]:
    total, edges = np.cumsum(freedom), [0]
    edge = int(np.searchsorted(total, _BAND_FREEDOM)) + 1
    while edge < len(freedom) / 1.5:
        edges.append(edge)
        edge *= 2
    return [slice(*pair) for pair in itertools.pairwise([*edges, len(freedom)])]


def _is_white(errors: Floats, freedom: Floats, bands: list[slice]) -> bool:
    """Bartlett's test that all bands have one variance."""
    squares = np.array([(errors[:, band] ** 2).sum(axis=1) for band in bands]) + 1e-300
    counts = np.maximum([freedom[:, band].sum(axis=1) for band in bands], 1e-3)
    pooled = squares.sum(axis=0) / counts.sum(axis=0)
    statistic = (counts * np.log(pooled * counts / squares)).sum()
    return bool(statistic <= scipy.special.chdtri(max(len(errors) * (len(bands) - 1), 1), 0.05))


def significance(change: Floats, residuals: Floats, floor: float) -> float:
    """The energy of `change`, in units of the noise that `residuals` have at its frequencies."""
    energy = scipy.fft.dct(change, norm="ortho") ** 2
    return float((energy / (noise_spectrum(residuals) + floor**2)).sum())


def worsening(residuals: Floats, best: Floats, floor: float) -> float:
    """How much larger the sum of squares is than the `best`, in units of the noise between them."""
    energy = scipy.fft.dct(residuals - best, norm="ortho") ** 2
    noise = energy @ noise_spectrum(best) / (energy.sum() or 1.0) + floor**2
    return float((residuals @ residuals - best @ best) / noise)


def noise_spectrum(residuals: Floats) -> Floats:
    """The variance of each term of their cosine transform."""
    noise: Floats = scipy.fft.dct(residuals, norm="ortho") ** 2
    # The lowest band is made wide, because a fit takes most of the noise out of it.
    for band in _bands(np.full(len(noise), 0.5)):
        noise[band] = noise[band].mean()
    return noise
