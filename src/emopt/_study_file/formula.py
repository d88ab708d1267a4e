"""Arithmetic over outputs, parsed here so that a study file can say nothing else.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("^" | "**") signed]
atom    = number | name | name "(" sum {"," sum} ")" | "(" sum ")"
"""

import math
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from emopt._support import checks

LONGEST = 10_000  # characters
DEEPEST = 50  # brackets, signs and powers within one another

_FUNCTIONS: dict[str, np.ufunc] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "atan2": np.arctan2,
    "hypot": np.hypot,
    "min": np.minimum,
    "max": np.maximum,
}
_OF_MANY = ("hypot", "min", "max")
_OPERATORS: dict[str, np.ufunc] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{_NAME.pattern}|\*\*|\S")

Step = float | str | np.ufunc  # a constant, an output's name, or an operation on the last values


class Expression:
    """A function of the mapping of outputs, which may hold numbers or arrays."""

    def __init__(self, text: str, outputs: Collection[str]) -> None:
        if len(text) > LONGEST:
            raise ValueError(f"a formula may have {LONGEST} characters; got {len(text)}")
        self._steps = _Parser(text, outputs).parse()
        if not any(isinstance(step, str) for step in self._steps):
            raise ValueError(f"the formula must use an output; got {checks.shown(text)}")

    def __call__(self, outputs: Mapping[str, Any]) -> Any:
        """NaN, which fails the solve, wherever the value is not finite."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self._steps:
                if isinstance(step, np.ufunc):
                    stack[-step.nin :] = [step(*stack[-step.nin :])]
                else:
                    stack.append(
                        np.asarray(outputs[step], float) if isinstance(step, str) else step
                    )
        return np.where(np.isfinite(stack[0]), stack[0], math.nan)[()]


class _Parser:
    """Writes the steps in postfix order."""

    def __init__(self, text: str, outputs: Collection[str]) -> None:
        self._text, self._outputs = text, outputs
        self._tokens = list(_TOKEN.finditer(text))[::-1]
        self._steps: list[Step] = []
        self._depth = 0

    def parse(self) -> list[Step]:
        self._sum()
        if self._tokens:
            raise self._expected("an operator")
        return self._steps

    def _sum(self) -> None:
        self._chain(self._product, "+", "-")

    def _product(self) -> None:
        self._chain(self._signed, "*", "/")

    def _chain(self, operand: Callable[[], None], *operators: str) -> None:
        operand()
        while operator := self._take(*operators):
            operand()
            self._steps.append(_OPERATORS[operator])

    def _signed(self) -> None:
        self._depth += 1
        if self._depth > DEEPEST:
            raise ValueError(f"a formula may be nested {DEEPEST} deep; this one is deeper")
        if sign := self._take("+", "-"):
            self._signed()
            self._steps.append(np.negative if sign == "-" else np.positive)
        else:
            self._atom()
            if self._take("^", "**"):
                self._signed()
                self._steps.append(np.power)
        self._depth -= 1

    def _atom(self) -> None:
        if self._take("("):
            self._sum()
            self._close()
            return
        token = self._tokens[-1][0] if self._tokens else ""
        if not (_NUMBER.fullmatch(token) or _NAME.fullmatch(token)):
            raise self._expected("a number, a name or '('")
        self._tokens.pop()
        if _NUMBER.fullmatch(token):
            self._steps.append(float(token))
        elif self._take("("):
            self._call(token)
        elif token in self._outputs:
            self._steps.append(token)
        elif token == "pi":
            self._steps.append(math.pi)
        else:
            raise ValueError(checks.unknown("output", token, self._outputs))

    def _call(self, name: str) -> None:
        if name not in _FUNCTIONS:
            raise ValueError(checks.unknown("function", name, _FUNCTIONS))
        function, count = _FUNCTIONS[name], 1
        self._sum()
        while self._take(","):
            self._sum()
            count += 1
        self._close()
        if count < function.nin or (count > function.nin and name not in _OF_MANY):
            wanted = f"{function.nin} or more" if name in _OF_MANY else function.nin
            raise ValueError(f"the number of arguments of {name} must be {wanted}; got {count}")
        self._steps += [function] * (count - function.nin + 1)

    def _close(self) -> None:
        if not self._take(")"):
            raise self._expected("an operator or ')'")

    def _take(self, *tokens: str) -> str | None:
        return self._tokens.pop()[0] if self._tokens and self._tokens[-1][0] in tokens else None

    def _expected(self, what: str) -> ValueError:
        rest = self._text[self._tokens[-1].start() :] if self._tokens else ""
        return ValueError(f"expected {what}; got {checks.shown(rest) if rest else 'the end'}")
