"""Least squares by variable projection: only lags and delays are searched for.

For given lags and delays, the bias, the gains and the initial state follow from a linear fit.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import scipy.optimize
from numpy.typing import NDArray

from cosim.design.identification.responses import free_responses
from cosim.design.identification.search.problem import Problem
from cosim.design.identification.structure import Shape
from cosim.spool import Floats

Optimizer = Literal["least-squares", "nelder-mead"]
Shapes = Sequence[Shape] | Floats
"""For each input, the values of the structure's parameters."""
_DIFFERENCE = 1e-5


class Fit:
    """The best model with the given shapes. Unless `at_rest`, the initial state is fitted too."""

    def __init__(self, problem: Problem, shapes: Shapes, at_rest: bool) -> None:
        self.problem, self.at_rest = problem, at_rest
        self.shapes = np.array(shapes, dtype=float)
        blocks = [self._block(index, shape) for index, shape in enumerate(self.shapes)]
        ends = np.cumsum([1, *map(len, blocks)])
        self.slices = [slice(*ends[i : i + 2]) for i in range(len(blocks))]
        """Where each input's terms, and then its free responses, are among the weights."""
        self.regressors = np.array([np.ones(len(problem.time)), *(r for b in blocks for r in b)])
        self.basis, measured = problem.seen(self.regressors), problem.seen(problem.measured)
        self.weights, self.residuals = self._solve(measured - measured.mean())
        self.weights[0] += measured.mean()
        self.cost = float(self.residuals @ self.residuals)

    @property
    def predicted(self) -> Floats:
        return self.weights @ self.regressors

    @property
    def errors(self) -> Floats:
        """In the rows in use. They are the residuals, unless there are instruments."""
        return (self.problem.measured - self.predicted)[self.problem.used]

    @property
    def delays(self) -> Floats:
        return self.shapes[:, -1]

    @property
    def endless_lags(self) -> int:
        """How many are longer than the record."""
        poles = [pole for each in self.shapes for _, pole in self.problem.structure.fractions(each)]
        return sum(0 < each.real < 1 / self.problem.span for each in poles)

    def _block(self, index: int, shape: Shape) -> list[Floats]:
        problem = self.problem
        block = [each.response(problem.structure, shape) for each in problem.drives[index].signals]
        # All integrators drift alike, so one of them stands for all.
        if not self.at_rest and (index == 0 or problem.structure.kind != "integrator"):
            block += free_responses(problem.structure, shape, problem.time)
        return block

    def _solve(self, target: Floats) -> tuple[Floats, Floats]:
        gram = self.basis @ self.basis.T
        norms = np.sqrt(np.where(gram.diagonal() > 1e-280, gram.diagonal(), 1.0))
        gram /= np.outer(norms, norms)
        lower, upper = np.full((2, len(norms)), [[-np.inf], [np.inf]])
        for drive, part in zip(self.problem.drives, self.slices, strict=True):
            lower[part.start], upper[part.start] = self.problem.limits(drive, "gain")
        weights, free = np.zeros(len(norms)), lower < upper
        if np.isfinite([lower, upper]).any():
            weights, free = _bounded(
                gram, self.basis @ target / norms, lower * norms, upper * norms
            )
            weights = np.clip(weights / norms, lower, upper)
        self._inverse = np.zeros_like(gram)
        self._inverse[np.ix_(free, free)] = np.linalg.pinv(gram[np.ix_(free, free)], 1e-13, True)
        self._inverse /= np.outer(norms, norms)
        # The second pass wins back the digits that the normal equations lose.
        for _ in range(2):
            weights += self._inverse @ (self.basis @ (target - weights @ self.basis))
        return weights, target - weights @ self.basis

    def scales(self) -> Floats:
        """A change of each shape parameter that alters the response markedly."""
        scales, structure = self.shapes.copy(), self.problem.structure
        for scale, shape in zip(scales, self.shapes, strict=True):
            scale[structure.lag_count :] = self.problem.step + structure.pace(shape)
            if structure.has_zero:
                scale[-2] += abs(shape[-2])
        return scales

    def sensitivities(self, free: Any, *, central: bool = False) -> Floats:
        """The derivatives of the prediction by the shape parameters marked in `free`."""
        rows, steps = [], _DIFFERENCE * self.scales()
        for index, position in np.argwhere(free):
            part, shape = self.slices[index], self.shapes[index]
            change = np.where(np.arange(len(shape)) == position, steps[index], 0.0)
            above = self.weights[part] @ self._block(index, shape + change)
            if central and abs(shape[position]) > change[position]:
                rise = (above - self.weights[part] @ self._block(index, shape - change)) / 2
            else:
                rise = above - self.weights[part] @ self.regressors[part]
            rows.append(self.problem.seen(rise) / change[position])
        return np.array(rows, dtype=float).reshape(len(rows), len(self.residuals))

    def unexplained(self, rows: Floats) -> Floats:
        """The part of each row that a change of the linear weights cannot make up for."""
        explained: Floats = rows @ self.basis.T @ self._inverse @ self.basis
        return rows - explained


def _bounded(gram: Floats, moments: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Any]:
    """The weights within their bounds, and which of them no bound holds."""
    free, weights = lower < upper, np.where(lower < upper, 0.0, lower)
    root = np.linalg.cholesky(gram[np.ix_(free, free)] + 1e-12 * np.eye(free.sum()))
    target = np.linalg.solve(root, (moments - gram @ weights)[free])
    found = scipy.optimize.lsq_linear(root.T, target, (lower[free], upper[free]), method="bvls")
    weights[free] = found.x
    free[free] = found.active_mask == 0
    return weights, free


def shape_limits(problem: Problem) -> tuple[Floats, Floats]:
    names = problem.structure.parameters
    limits = np.array([[problem.limits(each, name) for name in names] for each in problem.drives])
    return limits[..., 0], limits[..., 1]


def smooth_shapes(problem: Problem) -> NDArray[np.bool_]:
    """The parameters that are free, and that the response has a derivative by."""
    lower, upper = shape_limits(problem)
    smooth = lower < upper
    smooth[:, -1] &= [not problem.jumps(each) for each in problem.drives]
    return smooth


class _Coordinates:
    """Logarithms of the lags and multiples of the rest, all of which are 1 at the start."""

    def __init__(self, start: Fit) -> None:
        self._start, self._latest = start, start
        self._limits = lower, upper = shape_limits(start.problem)
        self.free = smooth_shapes(start.problem)
        self._is_plain = np.nonzero(self.free)[1] >= start.problem.structure.lag_count
        self._origin, self._scales = start.shapes[self.free], start.scales()[self.free]
        self._point = self.first = np.ones(len(self._origin))
        self.bounds = self._encode(lower[self.free]), self._encode(upper[self.free])

    def _encode(self, values: Floats) -> Floats:
        ratios = np.where(self._is_plain, 1.0, values / self._scales)
        return 1 + np.where(self._is_plain, (values - self._origin) / self._scales, np.log(ratios))

    def fit(self, point: Floats) -> Fit:
        if not np.array_equal(point, self._point):
            start, shapes = self._start, self._start.shapes.copy()
            growth = np.exp(np.where(self._is_plain, 0.0, point - 1))
            shapes[self.free] = self._origin * growth + self._is_plain * (point - 1) * self._scales
            self._latest = Fit(start.problem, np.clip(shapes, *self._limits), start.at_rest)
            self._point = point.copy()
        return self._latest

    def jacobian(self, point: Floats) -> Floats:
        """Kaufman's approximation, whose gradient is exact."""
        fit = self.fit(point)
        rates = np.where(self._is_plain, self._scales, fit.shapes[self.free])
        return -(fit.unexplained(fit.sensitivities(self.free)) * rates[:, None]).T


def refine(
    problem: Problem, shapes: Shapes, at_rest: bool, optimizer: Optimizer, *, rough: bool = False
) -> Fit:
    """The nearest minimum from `shapes`. A `rough` one serves to compare starts."""
    jumping = [index for index, each in enumerate(problem.drives) if problem.jumps(each)]
    shapes = np.array(shapes, dtype=float)
    for index in jumping:
        if problem.drives[index].signals[0].is_even:
            shapes[index, -1] = problem.step * round(shapes[index, -1] / problem.step)
    fit = _descend(problem, shapes, at_rest, optimizer, rough)
    for index in jumping:
        is_even = problem.drives[index].signals[0].is_even
        for share in (1,) if is_even or rough else (1, 0.5, 0.25, 0.125):
            for step in (share * problem.step, -share * problem.step):
                while (moved := delayed(fit, index, step, optimizer)).cost < fit.cost * (1 - 1e-9):
                    fit = moved
    return fit


def delayed(fit: Fit, index: int, by: float, optimizer: Optimizer) -> Fit:
    """The best fit with one delay that much longer, where the response jumps."""
    shapes = fit.shapes.copy()
    shapes[index, -1] += by
    return _descend(fit.problem, shapes, fit.at_rest, optimizer, False)


def _descend(
    problem: Problem, shapes: Shapes, at_rest: bool, optimizer: Optimizer, rough: bool
) -> Fit:
    start = Fit(problem, np.clip(np.array(shapes), *shape_limits(problem)), at_rest)
    space = _Coordinates(start)
    if not (space.free.any() and start.cost):
        return start
    size = math.sqrt(start.cost)
    if optimizer == "least-squares":
        found = scipy.optimize.least_squares(
            lambda point: space.fit(point).residuals / size,
            space.first,
            lambda point: space.jacobian(point) / size,
            space.bounds,
            # The cost changes by one part in n when a parameter moves by its standard error.
            ftol=(0.3 if rough else 0.01) / len(start.residuals),
            xtol=1e-4 if rough else 1e-9,
            gtol=1e-15,
            max_nfev=25 if rough else 100,
        )
    else:
        inward = np.where(space.bounds[1] - 1 > 1 - space.bounds[0], 0.2, -0.2)
        simplex = np.clip(np.vstack([space.first, space.first + np.diag(inward)]), *space.bounds)
        options = {"xatol": 1e-2 if rough else 1e-5, "fatol": math.inf, "adaptive": len(inward) > 2}
        found = scipy.optimize.minimize(
            lambda point: space.fit(point).cost,
            space.first,
            method="Nelder-Mead",
            bounds=scipy.optimize.Bounds(*space.bounds),
            options=options
            | {"initial_simplex": simplex, "maxfev": (40 if rough else 400) * len(inward)},
        )
    return min(start, space.fit(found.x), key=lambda fit: fit.cost)
