"""Applies a formula to the models of its outputs, over a region."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from emopt._api.model.quantities import Quantities, TooFewSolvesError
from emopt._models.sensitivity import Cases, Effect, effect, free_travel, shares
from emopt._support import checks
from emopt._support.types import Array, Floats
from emopt._task.goal_program import GoalProgram, Values
from emopt._task.variables import Range

NEARBY = 0.1  # of each range, to either side of the result
SAMPLES, FEWEST_SAMPLES, ELEMENTS = 256, 32, 100_000


def sensitivities_of(quantities: Quantities, output: Any, region: Any) -> dict[str, float]:
    from scipy.stats import qmc

    space, (cases, size) = quantities.space, _cases(quantities, output)
    lower, upper = _corners(quantities, region)
    count = 2 ** int(math.log2(min(max(ELEMENTS // size, FEWEST_SAMPLES), SAMPLES)))
    sample = qmc.Sobol(2 * space.dim, seed=0).random(count).reshape(count, 2, -1)
    first, second = (lower + (upper - lower) * sample).swapaxes(0, 1)
    points, effects = space.to_unit(space.from_unit(first)), []
    travel = free_travel(space.to_unit(quantities.columns.designs[quantities.apart]))
    for j in range(len(space.free)):
        moved = space.to_unit(space.from_unit(np.where(np.arange(space.dim) == j, second, first)))
        effects.append(
            Effect(0, 0) if (moved == points).all() else effect(cases, points, moved, travel[j])
        )
    found = dict.fromkeys(space.names, 0.0)
    found |= zip((space.names[i] for i in space.free), shares(effects).tolist(), strict=True)
    return dict(sorted(found.items(), key=lambda pair: -pair[1] if pair[1] == pair[1] else -1e-300))


def _corners(quantities: Quantities, region: Any) -> tuple[Floats, Floats]:
    """In the unit cube. A discrete variable reaches its next values, and a catalogue all."""
    space = quantities.space
    if not (isinstance(region, Mapping | None) or (isinstance(region, str) and region == "bounds")):
        raise TypeError(
            f'region must map variables to (lower, upper), or be "bounds"; '
            f"got {checks.shown(region)}"
        )
    reach = np.where(space.unordered | (region == "bounds"), 1, np.fmax(NEARBY, 1.49 * space.cells))
    corners = np.clip(quantities.centre + np.outer([-1, 1], reach), 0, 1)
    for name, pair in region.items() if isinstance(region, Mapping) else ():
        if name not in space.names:
            raise ValueError(f"region: {checks.unknown('variable', name, space.names)}")
        variable = space.variables[i := space.names.index(name)]
        if not variable.ordered:
            raise ValueError(f"region takes only variables with an order; got the catalogue {name}")
        is_pair = (
            isinstance(pair, tuple | list) and len(pair) == 2 and all(map(checks.is_number, pair))
        )
        if not (is_pair and variable.lower <= pair[0] <= pair[1] <= variable.upper):
            raise ValueError(
                f"region[{name!r}] must be (lower, upper), within {variable}; "
                f"got {checks.shown(pair)}"
            )
        if i in space.free:
            designs, j = np.tile(quantities.design, (2, 1)), space.free.index(i)
            designs[:, i] = pair
            cell = 0.49 * space.cells[j] * isinstance(variable, Range)
            corners[:, j] = space.to_unit(designs)[:, j] + [-cell, cell]
    return corners[0], corners[1]


def _cases(quantities: Quantities, output: Any) -> tuple[Cases, int]:
    """Also returns how many elements a case has."""
    statement, columns = quantities.statement, quantities.columns
    if not isinstance(output, str | None):
        raise TypeError(f"output must be an output's name or a formula; got {checks.shown(output)}")
    names, program = [aim.name for aim in statement.aims], None
    with suppress(ValueError):
        program = statement.bare().program_for(columns.outputs)
    if output is None or output in (*names, "fun"):
        k = names.index(output) if output in names else 0
        if output not in columns.outputs and (not program or program.objectives[k] is None):
            return _direct(quantities, f"${names[k]}", columns.funs[:, k])
        if program and output not in columns.outputs:
            return _through_outputs(quantities, program, program.objectives[k] or 0)
    program = program or GoalProgram(statement.space, [], [], columns.outputs)
    return _through_outputs(quantities, program, program.parse(output or ""))


def _direct(quantities: Quantities, key: str, column: Any) -> tuple[Cases, int]:
    if key not in quantities:
        quantities.add(key, column)
    if key not in quantities:
        raise TooFewSolvesError(f"{key[1:]} can't be modelled: {quantities.left_out.pop(key)}")
    ensemble, first = quantities.ensemble(key), quantities.first(key)
    return ensemble.cases if ensemble else lambda *_: [(first, first)], first.size


def _through_outputs(quantities: Quantities, program: GoalProgram, step: int) -> tuple[Cases, int]:
    """What reads a curve of changing length, or selects by one that varies, is modelled whole."""
    code, order, space = program.code, program.code.needed([step]), quantities.space
    leaves = [k for k in order if code.steps[k].operation == "name"]
    variables = {k: i for k in leaves if (i := program.variable(k)) is not None}
    read = {k: code.steps[k].detail for k in leaves if k not in variables}
    regular = all(name in quantities for name in read.values())
    if not regular or any(
        n not in quantities or quantities.ensemble(n) for n in program.selectors([step])
    ):
        columns, column = quantities.columns, {}
        for row in quantities.apart.tolist():
            outputs = {name: columns.outputs[name][row] for name in read.values()}
            column[row] = program.evaluate(step, columns.designs[row], outputs, {})[..., 0]
        return _direct(quantities, f"${code.text_of(step)}", column)
    ensembles = {k: each for k, name in read.items() if (each := quantities.ensemble(name))}
    constants = {k: quantities.first(name) for k, name in read.items() if k not in ensembles}
    sample = {name: quantities.first(name)[..., 0] for name in read.values()}
    program.evaluate(step, quantities.design, sample, {})  # its errors point at their place

    def value(inputs: Values, points: Floats) -> Array:
        values = (
            constants | inputs | {k: space.between_designs(points, i) for k, i in variables.items()}
        )
        for k in order:
            values[k] = values[k] if k in values else code.apply(k, values)
        return values[step] + 0.0

    def cases(points: Floats, moved: Floats) -> list[tuple[Array, Array]]:
        each = [ensemble.cases(points, moved) for ensemble in ensembles.values()]
        found = []
        for pairs in zip(*each, strict=True) if each else [()]:
            before, after = (
                dict(zip(ensembles, (p[side] for p in pairs), strict=True)) for side in (0, 1)
            )
            found.append((value(before, points), value(after, moved)))
        return found

    return cases, sum(np.size(value) for value in sample.values()) or 1
