"""Takes an S-parameter from a Touchstone file, with scikit-rf.

`skrf.Network` would first try the file as a pickle, so only the parser is used. That trusts a file
to be whole and in order, which is checked here.
"""

import io
import re
from typing import Any

import numpy as np

from emopt._external import arguments
from emopt._external.reading import Reading, Request
from emopt._external.text import Source, UnreadableError
from emopt._support import extras
from emopt._support.checks import shown

_PARAMETER = re.compile(r"S(?:([1-9])([1-9])|\(?([1-9]\d*) ?[,_] ?([1-9]\d*)\)?)", re.IGNORECASE)
_OPTIONS = re.compile(r"^[ \t]*#", re.MULTILINE)
_TRIANGLE = re.compile(r"\[Matrix Format\]\s+(Lower|Upper)", re.IGNORECASE)
_NOISE_WIDTH = 5


def read_ports(name: str, given: Any) -> tuple[int, int] | None:
    """The ports of an S-parameter, from 1; None for the frequencies."""
    match = _PARAMETER.fullmatch(text := arguments.text(name, given).strip())
    if not match and text.lower() != "frequency":
        raise ValueError(
            f'{name} must be "frequency", or an S-parameter such as "S21" or "S12,1"; '
            f"got {shown(given)}"
        )
    extras.require("skrf", "rf")
    return match and (int(match[1] or match[3]), int(match[2] or match[4]))


def from_touchstone(source: Source, request: Request, ports: tuple[int, int] | None) -> Reading:
    # Without comments, from which scikit-rf would read what S-parameters don't need
    lines = [line.partition("!")[0].strip() for line in source.text.split("\n")]
    rows = {n: line for n, line in enumerate(lines, 1) if line and line[0] not in "#["}
    text = "\n".join(lines)
    if request.decimal == "." and (n := next((n for n in rows if "," in rows[n]), 0)):
        raise UnreadableError(
            f'line {n} has a ","; if that is its decimal mark, give decimal = ","'
        )
    if len(_OPTIONS.findall(text)) != 1:
        raise UnreadableError('it must have one line of options, such as "# GHz S MA R 50"')
    file = _parsed(text.replace(request.decimal, "."), source.path.name)
    _check(file, [len(line.split()) for line in rows.values()])
    if ports and max(ports) > file.rank:
        raise UnreadableError(f"it has {file.rank} ports, and so no port {max(ports)}")
    curve = file.s[:, ports[0] - 1, ports[1] - 1].copy() if ports else file.f
    if not np.isfinite(curve).all():
        raise UnreadableError(f"it is not finite at {file.f[~np.isfinite(curve)][0]:g} Hz")
    reading = request.converted(curve, "" if ports else "Hz", min(rows))
    return reading._replace(last_line=max(rows), matches=len(curve))


def _parsed(text: str, name: str) -> Any:
    if _TRIANGLE.search(text):  # the order means nothing then, but misleads scikit-rf 2.3
        text = text.replace("21_12", "12_21")
    stream = io.StringIO(text.lstrip())
    stream.name = name  # its ending gives the number of ports
    try:
        with np.errstate(all="ignore"):
            return extras.require("skrf.io.touchstone", "rf").Touchstone(stream)
    except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError) as error:
        raise UnreadableError(f"it is not a whole Touchstone file: {str(error).strip()}") from None


def _check(file: Any, widths: list[int]) -> None:
    """`widths` are the counts of numbers on its lines."""
    count, is_first_version = len(file.f), file.version.startswith("1")
    noise = np.empty((0, _NOISE_WIDTH)) if file.noise is None else file.noise
    if not count:
        raise UnreadableError("it has no frequency")
    if (np.diff(file.f) <= 0).any() or noise.shape[1] != _NOISE_WIDTH:
        raise UnreadableError("its frequencies must rise, and don't")
    if is_first_version:  # values come in pairs, so only a line with a frequency has an odd count
        whole = sum(width % 2 for width in widths) == count + len(noise)
        whole &= file.s_flat.shape[1] == file.rank**2
    else:
        whole = file.frequency_nb in (None, count) and 2 * file.s_flat.shape[1] > file.rank**2
    if not whole:
        raise UnreadableError(f"it is cut short, or its lines don't fit {file.rank} ports")
    if set(file.port_modes) - {"S"}:
        raise UnreadableError("it has mixed-mode parameters; export single-ended ones")
    if is_first_version and file.parameter not in "sz":  # scikit-rf 2.3 scales these as if Z
        raise UnreadableError(f"it has {file.parameter.upper()}-parameters; export S-parameters")
