"""Reads the arguments that name one objective, or the several of a front."""

import re
from collections.abc import Mapping
from typing import Any

from emopt._support.checks import shown
from emopt._task.formula.functions import FUNCTIONS
from emopt._task.formula.parser import parse
from emopt._task.formula.program import Program
from emopt._task.goal import Aim, NamedObjective, Objective

MOST_OBJECTIVES = 6

Objectives = list[tuple[Aim, Objective]]


def one_objective(objective: Objective, maximize: bool = False) -> Objectives:
    if objective is not None:
        _check("objective", objective)
    return [(Aim(output_of(objective) or "objective", -1.0 if maximize else 1.0), objective)]


def named_objectives(minimize: Any, maximize: Any) -> Objectives:
    """Each argument is one objective, a list of them, or a mapping from names."""
    found: Objectives = []
    for argument, given, sign in (("minimize", minimize, 1.0), ("maximize", maximize, -1.0)):
        listed = given if isinstance(given, list | tuple) else [] if given is None else [given]
        pairs = given.items() if isinstance(given, Mapping) else [(None, each) for each in listed]
        for name, objective in pairs:
            _check(argument, objective)
            if isinstance(objective, str) and not objective.strip():
                raise ValueError(f"{argument} must hold no empty formula; got {shown(given)}")
            if not isinstance(name, str | None):
                raise TypeError(f"the names in {argument} must be strings; got {shown(name)}")
            name = name or output_of(objective) or f"objective {len(found) + 1}"
            formula = objective if isinstance(objective, str) else None
            found.append((Aim(name, sign, formula), objective))
    return found


def several_objectives(minimize: Any, maximize: Any) -> Objectives:
    found = named_objectives(minimize, maximize)
    names = [aim.name for aim, _ in found]
    if not 2 <= len(found) <= MOST_OBJECTIVES:
        hint = ". For one objective, call emopt.minimize or emopt.maximize" * (len(found) == 1)
        raise ValueError(
            f"minimize and maximize must name 2 to {MOST_OBJECTIVES} objectives together; "
            f"got {len(found)}: {shown(names)}{hint}"
        )
    if len(set(names)) < len(names):
        raise ValueError(f"the objectives must have different names; got {shown(names)}")
    return found


def output_of(objective: Objective) -> str | None:
    """The name of the output that it is, if there is such an output."""
    name = objective.name if isinstance(objective, NamedObjective) else objective
    return name if isinstance(name, str) else None


def _check(argument: str, objective: Any) -> None:
    if callable(objective):
        return
    if not isinstance(objective, str):
        raise TypeError(
            f"{argument} must be an output's name, a formula or a function of the outputs; "
            f"got {shown(objective)}"
        )
    # Any text may turn out to be an output's name, but hardly a function with a bracket open.
    unbalanced = any(objective.count(pair[0]) != objective.count(pair[1]) for pair in ("()", "[]"))
    if unbalanced and re.search(rf"\b({'|'.join(FUNCTIONS)})\(", objective):
        try:
            parse(Program(), objective, None)
        except ValueError as error:
            raise ValueError(f"{argument}: {error}") from None
