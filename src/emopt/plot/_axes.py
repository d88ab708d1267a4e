"""The look that all plots share."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from emopt._support import checks, display, extras
from emopt._task.variables import Catalogue, Variable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.legend import Legend

# These differ in lightness too, for readers with colour blindness
BLUE, AMBER, RED, GREEN = "#0072b2", "#e69f00", "#b2182b", "#009e73"
INK, GREY = "#1c2430", "#8a929c"

WIDTH, HEIGHT = 7.5, 4.0  # inches
LONGEST_LABEL = 40
LETTERS_AN_INCH, KEY_LETTERS = 17, 6  # in a legend; the second is the width of a key
MOST_LEVELS = 12  # named on one axis
MOST_BARS = 20
STAR: dict[str, Any] = {"ls": "", "marker": "*", "ms": 14, "mfc": "white", "mec": INK, "zorder": 6}
LEGEND: dict[str, Any] = {
    "frameon": False,
    "fontsize": "small",
    "borderaxespad": 0.2,
    "handlelength": 1.5,
    "handletextpad": 0.5,
    "columnspacing": 1.3,
}


def prepare(ax: "Axes | None", height: float = HEIGHT) -> "Axes":
    extras.require("matplotlib", "plot")
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(WIDTH, height), layout="constrained").add_subplot()
    elif not isinstance(ax, Axes):
        raise TypeError(f"ax must be Matplotlib axes or None; got {checks.shown(ax)}")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(value: object, longest: int = LONGEST_LABEL) -> str:
    """A user's text on one short line, in which Matplotlib finds no mathematics."""
    text = "".join(c if c.isprintable() else " " for c in display.figure(value, 4))
    if len(text) > longest:  # long names often differ only at the end
        text = f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"
    return text.replace("$", r"\$")


def objective_name(name: str, longest: int = LONGEST_LABEL) -> str:
    """A formula that is cut short says less than the plain word."""
    return "objective" if len(name) > longest and not name.isidentifier() else name


def legend_entry(name: str) -> str:
    """Legends drop a label that starts with an underscore."""
    return "\N{ZERO WIDTH SPACE}" * name.startswith("_") + literal(name)


def legend(ax: "Axes") -> None:
    """Above the axes, where it hides no data."""
    labels = ax.get_legend_handles_labels()[1]
    if not labels:
        return
    room = LETTERS_AN_INCH * ax.bbox.width / ax.figure.dpi
    rows = math.ceil(sum(len(label) + KEY_LETTERS for label in labels) / room)
    columns = math.ceil(len(labels) / rows)
    make_legible(ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **LEGEND))


def make_legible(drawn: "Legend") -> None:
    """Keys of one strength, however small and faint the markers that they stand for."""
    for line in drawn.get_lines():
        line.set(alpha=1, markersize=min(max(line.get_markersize(), 5), 10))


def say(ax: "Axes", text: str) -> "Axes":
    """In place of data that isn't there."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set_yticks([])
    return ax


def dots(count: int) -> dict[str, Any]:
    """Markers that get smaller and fainter as they get more, and then cost a file no more."""
    size, alpha = (5, 0.8) if count <= 300 else (3.2, 0.55) if count <= 5000 else (2.4, 0.45)
    return {
        "ls": "",
        "marker": "o",
        "ms": size,
        "mew": 0,
        "alpha": alpha,
        "rasterized": count > 300,
    }


def bars_height(count: int) -> float:
    return 1.0 + 0.3 * min(max(count, 2), MOST_BARS)


def bars(
    ax: "Axes", names: Sequence[str], shares: Sequence[float], notes: Sequence[str], colours: Any
) -> None:
    """One row a name, from the top, with a note at the end of each bar."""
    rows = range(min(len(names), MOST_BARS))
    ax.barh(rows, shares[:MOST_BARS], height=0.62, color=colours)
    for row in rows:
        ax.annotate(
            notes[row],
            (max(shares[row], 0), row),
            xytext=(5, 0),
            textcoords="offset points",
            va="center",
            fontsize="small",
        )
    ax.set_yticks(rows, [literal(name) for name in names[:MOST_BARS]])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    if len(names) > MOST_BARS:
        ax.set_title(f"The first {MOST_BARS} of {len(names)}", loc="left", fontsize="small")


def levels(variable: Variable) -> dict[float, str]:
    """A catalogue's values as labels, by the numbers that stand for them in a design."""
    if not isinstance(variable, Catalogue):
        return {}
    numbers = variable.axis()["values"]
    stride = -(-len(numbers) // MOST_LEVELS)
    return {number: literal(variable.stored(number), 16) for number in numbers[::stride]}


def show_variable(axis: "Axis", variable: Variable) -> None:
    """Make an axis span a variable's bounds, in the variable's own unit."""
    from matplotlib.ticker import MaxNLocator

    lower, upper = variable.lower, variable.upper
    if variable.log:
        room = (upper / lower) ** 0.02
        limits = lower / room, upper * room
    else:
        room = (upper - lower) * max(0.02, 0.5 / (variable.levels - 1))
        limits = lower - room, upper + room
    scale = "log" if variable.log else "linear"
    axis.axes.set(**{f"{axis.axis_name}scale": scale, f"{axis.axis_name}lim": limits})  # type: ignore[attr-defined]
    axis.set_label_text(literal(variable.name))
    if not variable.ordered:
        named = levels(variable)
        axis.set_ticks(list(named), list(named.values()))
    elif not variable.log:
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=variable.whole))
