"""The model of one output: a Gaussian process whose metric, noise and scales follow the data.

The solves that it is fitted to change a little at each step, so its settings are never optimized to
the end. Each fit takes a few steps up the likelihood from where the last one stopped.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesdd  # NumPy's svd takes longer to check so small a matrix

from emopt._core.kriging import Process, predict
from emopt._models import curve
from emopt._models.spacing import separated
from emopt._models.warp import KINDS, LARGEST_VALUE, Warped, warped
from emopt._support.types import Array, Floats

# Logarithms of the solves' spread in length scales, and of the noise's share of the variance
SCALE_RANGE, USUAL_SCALE = (-3.5, 2.5), -0.5
NUGGET_RANGE, FIRST_NUGGET = (math.log(1e-13), 0.0), math.log(1e-9)
NOISY_NUGGET = math.log(1e-2)  # the first, if the values are known to be noisy
LONGEST_AXIS = 5.0  # the logarithm of the metric's stretch along any one axis
# The priors' pull toward the usual scale, no noise, equal length scales and unrotated axes
SCALE_PRIOR, NUGGET_PRIOR = 0.1, 0.1
STRETCH_PRIOR, ROTATION_PRIOR = 0.5, 1.5
SCARCITY_PRIOR = 4.0  # strengthens the last two while there are few solves for the metric's size
# In log likelihood. A warp that is fitted to the values has to earn its freedom, and physical
# quantities tend to follow powers of sizes.
WARP_PRIOR = {"plain": 0.0, "log": 0.0, "floor": 2.0, "ceiling": 2.0}
LOG_INPUT_PRIOR = -1.0
BOWL_PRIOR = 1.0
# Step lengths for the scale, the nugget and the shape
STEP_RANGES = (0.05, 0.5), (0.3, 3.0), (0.05, 0.5)
BROADEST_LOG = 1e-6  # of the largest value. Smaller ones stand for 0, and would rule a logarithm.
MOST_ERRORS = 8  # independent ones, in the prediction of a curve
YOUNG_FITS, REVIEW_EVERY = 10, 3  # scales are chosen anew at first, and then now and again


class Form(NamedTuple):
    logarithmic: bool = False  # whether it sees the logarithms of the variables
    analytic: bool = False  # whether its kernel is Gaussian, and not Matern's
    bowl: bool = False  # whether its mean is a bowl, and not a constant


class Surface:
    _most_levels = 0  # or as many as points
    process: Process
    levels: Floats  # [levels, points]
    errors: Floats  # [levels, independent errors], for a standard deviation of 1

    def __init__(self, gaps: Floats, noisy: bool = False, broad: bool = False) -> None:
        """A `broad` one must hold over all its values, and not above all near the extreme."""
        self._broad = broad
        self._gaps, self._noisy, dim = gaps, noisy, len(gaps)
        self.shape: Floats = np.eye(dim)  # symmetric, with determinant 1
        self._log_shape, self._identity = np.zeros((dim, dim)), np.eye(dim)
        self._pulls = ROTATION_PRIOR + (STRETCH_PRIOR - ROTATION_PRIOR) * self._identity
        self._scale, self._nugget = USUAL_SCALE, NOISY_NUGGET if noisy else FIRST_NUGGET
        self._form = Form()
        self._kind: Any = None  # of the warp
        self._steps = [most / 2 for _, most in STEP_RANGES]
        self._last: list[Any] = [0.0, 0.0, np.zeros((dim, dim))]  # their slopes
        self._fits = 0

    def _options(self, values: Any, kind: Any) -> dict[Any, Any]:
        """The values under the warp `kind` if it suits them, and else under each that does."""
        raise NotImplementedError

    def _misfits(self, process: Process, options: dict[Any, Any]) -> list[float]:
        """In units of log likelihood."""
        raise NotImplementedError

    def _encode(self, values: Any, option: Any) -> Floats:
        """The levels of the chosen option."""
        raise NotImplementedError

    def fit(self, points: Floats, log_rates: Floats, values: Any, steps: int) -> None:
        """`points` are offsets from a centre, which keeps their differences exact.

        With `log_rates`, a process sees the logarithms of the variables. The data decide whether it
        does, which kernel and mean it has, and how the values are warped.
        """
        review = self._fits < YOUNG_FITS or self._fits % REVIEW_EVERY == 0
        self._fits += 1
        self._points, self._offsets = points, separated(points, self._gaps)
        options, forms = self._options(values, None if review else self._kind), [self._form]
        if review:
            logarithmic, analytic, bowl = form = self._form
            forms += [form._replace(logarithmic=not logarithmic)] * bool(log_rates.any())
            others = form._replace(analytic=not analytic), form._replace(bowl=not bowl)
            forms += [others[self._fits % 2]]
        trials = []
        for form in forms:
            capacity, rates = self._most_levels or len(points), log_rates * form.logarithmic
            process = Process(points, rates, capacity, form.analytic, form.bowl, self._gaps)
            self._factorize(process)
            misfits = self._misfits(process, options) if review or len(options) > 1 else [0.0]
            prior = LOG_INPUT_PRIOR * form.logarithmic + BOWL_PRIOR * form.bowl
            trials += [(m + prior, k, form, process) for k, m in zip(options, misfits, strict=True)]
        _, self._kind, self._form, self.process = min(trials, key=lambda trial: trial[0])
        self.levels = self._encode(values, options[self._kind])
        self._log_rates = log_rates * self._form.logarithmic
        self.process.fit(self.levels)
        for _ in range(steps if self.levels.any() else 0):
            self._climb()
            self._factorize(self.process)
            self.process.fit(self.levels)

    def _factorize(self, process: Process) -> None:
        spread = math.sqrt(np.square(self._offsets @ self.shape).sum() / len(self._points)) or 1.0
        self._metric = self.shape * (math.exp(self._scale) / spread)
        while not process.factorize(self._metric, math.exp(self._nugget)):
            self._nugget += 2

    def _climb(self) -> None:
        """One step whose length grows while the gradient keeps its direction (Rprop)."""
        by_metric, by_nugget = self.process.gradient()
        dim, log_shape = len(self.shape), self._log_shape
        identity = self._identity
        weights = self._pulls * (1 + SCARCITY_PRIOR * dim**2 / len(self._points))
        by_shape = by_metric + weights * log_shape / (1 + np.abs(log_shape))
        by_shape -= by_shape.trace() / dim * identity
        length = math.sqrt(np.vdot(by_shape, by_shape))
        if not length < math.inf:
            return
        slopes = [
            by_metric.trace() + SCALE_PRIOR * (self._scale - USUAL_SCALE),
            by_nugget * math.exp(self._nugget) + NUGGET_PRIOR * (not self._noisy),
            by_shape / (length + 1e-12),
        ]
        last = self._last
        kept = slopes[0] * last[0], slopes[1] * last[1], np.vdot(slopes[2], last[2])
        self._steps = [
            min(max(step * (1.3 if same >= 0 else 0.5), least), most)
            for step, same, (least, most) in zip(self._steps, kept, STEP_RANGES, strict=True)
        ]
        self._last = slopes
        self._scale = _stepped(self._scale, self._steps[0], slopes[0], SCALE_RANGE)
        self._nugget = _stepped(self._nugget, self._steps[1], slopes[1], NUGGET_RANGE)
        axes, lengths, _, failed = dgesdd(self.shape @ (identity - self._steps[2] * slopes[2]))
        if failed:
            raise np.linalg.LinAlgError("SVD did not converge")
        logs = np.log(lengths)
        logs = np.minimum(np.maximum(logs - logs.sum() / dim, -LONGEST_AXIS), LONGEST_AXIS)
        self._log_shape, self.shape = (axes * logs) @ axes.T, (axes * np.exp(logs)) @ axes.T

    def believing(self, points: Floats) -> Process:
        """A process that takes its predictions here as solved, and so isn't curious about them."""
        every, (_, analytic, bowl) = np.vstack([self._points, points]), self._form
        process = Process(every, self._log_rates, len(self.levels), analytic, bowl, self._gaps)
        nugget = math.exp(self._nugget)
        while not process.factorize(self._metric, nugget):
            nugget *= 10
        process.fit(np.hstack([self.levels, predict([self.process], points)[0].T]))
        return process


class NumberSurface(Surface):
    _most_levels, errors = 1, np.ones((1, 1))

    def _options(self, values: Array, kind: Any) -> dict[Any, Warped]:
        values = np.minimum(np.maximum(values, -LARGEST_VALUE), LARGEST_VALUE)
        kinds = KINDS[: 2 if self._noisy or self._broad else 4]  # noise would place a floor
        if self._broad and np.abs(values).min() < BROADEST_LOG * np.abs(values).max():
            kinds = KINDS[:1]
        kept = kind in kinds and warped(kind, values)
        found = {kind: kept} if kept else {kind: warped(kind, values) for kind in kinds}
        return {kind: each for kind, each in found.items() if each}

    def _misfits(self, process: Process, options: dict[Any, Warped]) -> list[float]:
        return [
            process.misfit(w.levels[None]) + w.stretch + WARP_PRIOR[k] for k, w in options.items()
        ]

    def _encode(self, values: Array, option: Warped) -> Floats:
        self.warp = option.warp
        return option.levels[None]


class CurveSurface(Surface):
    """All elements of an array share one kernel, and so one factorization."""

    def fit(self, points: Floats, log_rates: Floats, values: curve.Curves, steps: int) -> None:
        super().fit(points, log_rates, values, steps)
        shares, axes = np.linalg.eigh(np.nan_to_num(self.process.covariance(self.levels)))
        self.errors = (axes * np.sqrt(np.maximum(shares, 0)))[:, -MOST_ERRORS:]

    def _options(self, values: curve.Curves, kind: Any) -> dict[Any, curve.Sample]:
        kinds = curve.COMPLEX if values.used.dtype == complex else curve.REAL
        if kind in kinds and kind.suits(values):
            return {kind: curve.Sample(np.empty(0), np.empty(0))}
        thinned = values.thinned()
        return {each: curve.sample_of(thinned, each) for each in kinds if each.suits(values)}

    def _misfits(self, process: Process, options: dict[Any, curve.Sample]) -> list[float]:
        """By the errors at the nearest points, each left out in turn, in the curve's own unit.

        The likelihood would judge a transform by the far points, where curves differ most.
        """
        count, dim = self._points.shape
        near = np.argsort(np.linalg.norm(self._offsets @ self.shape, axis=1))[: 2 * dim + 2]
        levels, log_units = (np.array(each) for each in zip(*options.values(), strict=True))
        errors = process.residuals(levels.reshape(-1, count)).reshape(levels.shape)
        logs = (np.log(np.abs(errors) + 1e-16) + log_units)[..., near]
        return np.nan_to_num(len(near) * logs.mean(axis=(1, 2)), nan=math.inf).tolist()

    def _encode(self, values: curve.Curves, option: curve.Sample) -> Floats:
        self.components = curve.Components(values, self._kind)
        return self.components.levels


def _stepped(value: float, step: float, slope: float, limits: tuple[float, float]) -> float:
    return min(max(value - math.copysign(step, slope), limits[0]), limits[1])
