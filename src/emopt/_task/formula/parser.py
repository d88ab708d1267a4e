"""Reads a formula into a program.

either     = both {("or" | "|") both}
both       = comparison {("and" | "&") comparison}
comparison = catalogue ("==" | "!=") "'" value "'"
           | sum {("<=" | ">=" | "<" | ">" | "==" | "!=") sum}
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = ("+" | "-") signed | atom {"[" index {"," index} "]"} [("^" | "**") signed]
index      = either | [sum] ":" [sum] [":" [sum]]
atom       = number | name | "`" any name "`" | name "(" list ")" | "(" either ")" | "[" list "]"
list       = either {"," either}
"""

import math
import re
from collections.abc import Callable, Collection, Mapping

from emopt._support import checks
from emopt._task.formula.functions import COMPARISONS, FUNCTIONS
from emopt._task.formula.program import Program, Step, pointed

LONGEST = 10_000  # characters
DEEPEST = 50  # brackets, signs and powers within one another

_DIGITS = r"\d(?:_?\d)*"
_NUMBER = re.compile(rf"(?:{_DIGITS}\.?(?:{_DIGITS})?|\.{_DIGITS})(?:[eE][+-]?\d+)?(?:j\b)?")
_NAME = re.compile(r"[^\W\d]\w*")
# Such as Moving1.Torque, or the x[0] of unnamed bounds
_LONG_NAME = re.compile(r"([^\W\d]\w*(?:\.\w+)*)(?:\[\d+\]){0,4}")
QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*")"""
_TOKEN = re.compile(rf"\s*({_NUMBER.pattern}|{_NAME.pattern}|{QUOTED}|`[^`]+`|\*\*|[<>=!]=|\S|$)")
_SYNONYMS = {"**": "^", "|": "or", "&": "and"}


Catalogues = Mapping[str, Mapping[str, float]]  # each one's values, and their numbers


def parse(
    program: Program, text: str, names: Collection[str] | None, catalogues: Catalogues | None = None
) -> int:
    """Add the steps of a text, and return the last. With `names` of None, any name passes."""
    catalogues = catalogues or {}
    for whole in (text, text.strip()):
        if whole in program.aliases:
            return program.aliases[whole]
        if names is not None and whole in names and whole not in catalogues:
            return program.add(Step("name", (), whole), (text, 0, len(text)))
    if len(text) > LONGEST:
        raise ValueError(f"a formula may have {LONGEST} characters; got {len(text)}")
    return _Parser(program, text, names, catalogues).parse()


class _Parser:
    def __init__(
        self, program: Program, text: str, names: Collection[str] | None, catalogues: Catalogues
    ) -> None:
        self._catalogues = catalogues
        self._program, self._text, self._names = program, text, names
        self._depth = 0
        self._move_to(0)

    def parse(self) -> int:
        result = self._either()
        if self._token:
            raise self._expected("an operator")
        return result

    def _move_to(self, position: int) -> None:
        match = _TOKEN.match(self._text, position)
        assert match
        self._read_to, self._start, self._token = position, match.start(1), match[1]

    def _take(self, *tokens: str) -> str | None:
        token = _SYNONYMS.get(self._token, self._token)
        if token not in tokens:
            return None
        self._move_to(self._start + len(self._token))
        return token

    def _add(self, start: int, operation: str, *arguments: int, detail: object = None) -> int:
        source = self._text, start, self._read_to
        return self._program.add(Step(operation, arguments, detail), source)

    def _chain(self, operand: Callable[[], int], *operators: str) -> int:
        start, left = self._start, operand()
        while operator := self._take(*operators):
            left = self._add(start, operator, left, operand())
        return left

    def _either(self) -> int:
        return self._chain(lambda: self._chain(self._comparison, "and"), "or")

    def _comparison(self) -> int:
        if (name := self._token.strip("`")) in self._catalogues:
            return self._choice(name)
        start, left, result = self._start, self._sum(), None
        while operator := self._take(*COMPARISONS):
            right = self._sum()
            link, left = self._add(start, operator, left, right), right
            result = link if result is None else self._add(start, "and", result, link)
        return left if result is None else result

    def _choice(self, name: str) -> int:
        start, values = self._start, self._catalogues[name]
        self._move_to(start + len(self._token))
        variable = self._add(start, "name", detail=name)
        if not (operator := self._take("==", "!=")):
            raise self._unordered(name, start)
        token, at = self._token, self._start
        text = token[1:-1] if re.fullmatch(QUOTED, token) else token
        if text not in values:
            raise self._error(checks.unknown(f"value of {name}", text, values), at, at + len(token))
        self._move_to(at + len(token))
        return self._add(start, operator, variable, self._add(at, "number", detail=values[text]))

    def _unordered(self, name: str, start: int) -> ValueError:
        example = f"{name} == {next(iter(self._catalogues[name]))!r}"
        message = f"a formula needs a number, but {name} is a catalogue. Write as in {example}"
        return self._error(message, start, self._read_to)

    def _sum(self) -> int:
        return self._chain(lambda: self._chain(self._signed, "*", "/"), "+", "-")

    def _signed(self) -> int:
        start, self._depth = self._start, self._depth + 1
        if self._depth > DEEPEST:
            raise self._error(f"a formula may be nested {DEEPEST} deep; this one is deeper", start)
        if sign := self._take("+", "-"):
            value = self._signed()
            value = self._add(start, "negative", value) if sign == "-" else value
        else:
            value = self._atom()
            while self._take("["):
                value = self._selection(start, value)
            if self._take("^"):
                value = self._add(start, "^", value, self._signed())
        self._depth -= 1
        return value

    def _atom(self) -> int:
        start, token = self._start, self._token
        if self._take("("):
            value = self._either()
            self._close(")")
            return value
        if self._take("["):
            return self._add(start, "list", *self._list("]"))
        if _NUMBER.fullmatch(token):
            self._move_to(start + len(token))
            return self._add(start, "number", detail=(complex if "j" in token else float)(token))
        if len(token) > 2 and token[0] == "`":
            self._move_to(start + len(token))
            return self._name(start, token[1:-1])
        if re.fullmatch(QUOTED, token):
            if self._names is not None:
                raise self._error("text in quotes must follow a catalogue's name and ==", start)
            self._move_to(start + len(token))
            return self._name(start, token)
        if not (long := _LONG_NAME.match(self._text, start)):
            raise self._expected("a number, a name or '('")
        name = self._longest_name(long[0]) or long[1]
        self._move_to(start + len(name))
        if self._take("("):
            return self._call(start, name)
        if name == "pi" and name not in (self._names or ()):
            return self._add(start, "number", detail=math.pi)
        return self._name(start, name)

    def _longest_name(self, text: str) -> str:
        """The known name that a text starts with, up to a dot or a bracket. It may be empty."""
        ends = [mark.start() for mark in re.finditer(r"[.\[]|$", text)]
        starts = (text[:end] for end in reversed(ends))
        return next((name for name in starts if name in (self._names or ())), "")

    def _name(self, start: int, name: str) -> int:
        if name in self._program.aliases:
            return self._program.aliases[name]
        if name in self._catalogues:
            raise self._unordered(name, start)
        if self._names is None or name in self._names:
            return self._add(start, "name", detail=name)
        raise self._error(checks.unknown("output", name, self._names), start, self._read_to)

    def _call(self, start: int, name: str) -> int:
        if name not in FUNCTIONS:
            raise self._error(checks.unknown("function", name, FUNCTIONS), start, start + len(name))
        arguments, (_, fewest, most, *_) = self._list(")"), FUNCTIONS[name]
        if not fewest <= len(arguments) <= most:
            wanted = f"{fewest} or more" if most > fewest else fewest
            message = f"the number of arguments of {name} must be {wanted}; got {len(arguments)}"
            raise self._error(message, start, self._read_to)
        if name == "ptp":  # as the two extremes that it is, so that a search sees both
            source, steps = (self._text, start, self._read_to), tuple(arguments)
            ends = (self._program.add(Step(end, steps), source, False) for end in ("max", "min"))
            return self._add(start, "-", *ends)
        return self._add(start, name, *arguments)

    def _list(self, bracket: str) -> list[int]:
        items = [self._either()]
        while self._take(","):
            items.append(self._either())
        self._close(bracket)
        return items

    def _selection(self, start: int, value: int) -> int:
        layout: list[tuple[bool, ...] | None] = []
        parts: list[int] = []
        while not layout or self._take(","):
            ends = [None if self._token == ":" else self._either()]
            while len(ends) < 3 and self._take(":"):
                ends.append(None if self._token in (":", ",", "]") else self._sum())
            layout.append(tuple(end is not None for end in ends) if ends[1:] else None)
            parts += [end for end in ends if end is not None]
        self._close("]")
        return self._add(start, "select", value, *parts, detail=tuple(layout))

    def _close(self, bracket: str) -> None:
        if not self._take(bracket):
            raise self._expected(f"an operator or {bracket!r}")

    def _expected(self, what: str) -> ValueError:
        rest = self._text[self._start :].rstrip()
        message = f"expected {what}; got {checks.shown(rest) if rest else 'the end'}"
        return self._error(message, self._start, self._start + len(self._token))

    def _error(self, message: str, start: int, end: int = 0) -> ValueError:
        for name in self._names or ():  # one that stands here, but was read as several words
            at = self._text.find(name, max(0, start - len(name) + 1), start + len(name))
            if at >= 0 and not _LONG_NAME.fullmatch(name):
                message += f". Inside a formula, write such a name as `{name}`"
                break
        return ValueError(pointed(message, self._text, start, end))
