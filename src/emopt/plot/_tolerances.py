"""What deviations from a design do to its objective."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from emopt._api.result import Result
from emopt._record.robustness import Robustness
from emopt._support import checks, display
from emopt.plot import _axes
from emopt.plot._scale import drawable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def tolerance_histogram(result: Result | Robustness, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the objective of the design's perturbed copies, with its nominal value and their mean.

    `result` is that of a run with tolerances, or of `analyze_tolerances`.
    """
    robust = _robustness(result)
    ax = _axes.prepare(ax)
    name = result.history._statement.name if isinstance(result, Result) else "objective"
    ax.set_xlabel(_axes.literal(_axes.objective_name(name)))
    samples = drawable(np.array(robust.samples, float))
    samples = samples[~np.isnan(samples)]
    if not samples.size:
        return _axes.say(ax, "No perturbed design was solved")
    low, high = samples.min(), samples.max()
    room = 0 if high - low > 1e-12 * abs(high) else 0.01 * abs(high) or 1
    count = int(np.clip(1.5 * np.sqrt(samples.size), 5, 41)) | bool(
        room
    )  # one value gets a middle bin
    ax.hist(
        samples, count, range=(low - room, high + room), color=_axes.BLUE, alpha=0.75, rwidth=0.94
    )
    nominal, mean, *interval = drawable(np.array([robust.nominal, robust.mean, *robust.interval]))
    if not np.isnan(nominal):
        ax.axvline(nominal, color=_axes.INK, label=f"nominal {display.figure(nominal, 5)}")
    if not np.isnan(mean):
        ax.axvline(mean, color=_axes.RED, ls="--", label=f"mean {display.figure(mean, 5)}")
        ax.axvspan(*interval, color=_axes.RED, alpha=0.2, lw=0, label="95% interval of the mean")
    lost = robust.n - samples.size
    ax.set_ylabel("perturbed designs" + f" ({lost} more failed)" * bool(lost))
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    _axes.legend(ax)
    return ax


def sensitivities(result: Result | Robustness, *, ax: "Axes | None" = None) -> "Axes":
    """Plot each tolerance's share of the objective's variance, the largest first.

    `result` is that of a run with tolerances, or of `analyze_tolerances`.
    """
    robust = _robustness(result)
    ax = _axes.prepare(ax, _axes.bars_height(len(robust.sensitivities) + 1))
    ax.set_xlabel("share of the variance under tolerances")
    if not robust.sensitivities:
        ax.set_xticks([])
        return _axes.say(ax, "Too few perturbed designs were solved, or all gave one value")
    draw_shares(ax, robust.sensitivities)
    return ax


def draw_shares(ax: "Axes", shares: Mapping[str, float]) -> None:
    """Shares of a variance, and what they leave unexplained."""
    rows = [(name, share, _axes.BLUE) for name, share in shares.items()]
    if (rest := 1 - sum(shares.values())) >= 0.005:
        rows.append(("(joint or unexplained)", rest, _axes.GREY))
    names, lengths, colours = zip(*rows, strict=True)
    _axes.bars(ax, names, lengths, [f"{length:.0%}" for length in lengths], colours)
    ax.set_xlim(0, 1.1 * max(lengths[: _axes.MOST_BARS]))


def _robustness(result: object) -> Robustness:
    wanted = "result must come from analyze_tolerances, or from a finished run with tolerances"
    if isinstance(result, Result):
        if result.robust is None:
            raise ValueError(f"{wanted}; got a result whose robust is None")
        result = result.robust
    if not isinstance(result, Robustness):
        raise TypeError(f"{wanted}; got {type(result).__name__} {checks.shown(result)}")
    return result
