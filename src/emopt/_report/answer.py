"""What a section of the report is made of."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from emopt._support.display import TextTable
from emopt.plot._axes import HEIGHT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_NAMED = 4
LONGEST_TEXT = 800  # characters


class Chart(NamedTuple):
    caption: str
    draw: Callable[["Figure"], object]
    height: float = HEIGHT


class Listing(NamedTuple):
    """Text to copy, folded away under its title."""

    title: str
    text: str


Block = str | TextTable | Chart | Listing


class Answer(NamedTuple):
    tone: Literal["good", "doubt", "bad", "plain"]
    verdict: str
    blocks: Sequence[Block] = ()


def chart(
    caption: str, plot: Callable[..., object], of: object, height: float = HEIGHT, **keywords: str
) -> Chart:
    """One of the public plots."""
    return Chart(caption, lambda figure: plot(of, ax=figure.add_subplot(), **keywords), height)


def in_prose(objective: str) -> str:
    return "the objective" if objective == "objective" else objective


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str]) -> str:
    if len(names) > MOST_NAMED:
        names = [*names[: MOST_NAMED - 1], f"{len(names) - MOST_NAMED + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def shortened(text: str, longest: int = LONGEST_TEXT) -> str:
    """A long message keeps both ends: a solver's last words are often the cause."""
    half = longest // 2
    return text if len(text) <= longest else f"{text[:half]} […] {text[-half:]}"


def percent(share: float) -> str:
    """Never rounds some to none, or most to all."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"
