"""Whatever a function returns keeps its meaning: in the result, the journal and the export."""

import csv
import dataclasses
import io
import threading

import numpy as np
import pandas
import pint
import pytest

import emopt

BOX = [(0, 1)] * 2
UNITS = pint.UnitRegistry()


@dataclasses.dataclass
class Mesh:
    nodes: list


def test_outputs_are_copied_at_any_depth():
    values, lock = [0.0, 0.0], threading.Lock()
    reused = {"list": values, "deep": {"pair": (values, lock)}, "object": Mesh(values)}

    def solve(x):
        values[:] = x
        return {"f": x.sum(), **reused}

    result = emopt.minimize(solve, BOX, "pso", objective="f", max_evals=30, rng=1)
    outputs = result.outputs
    assert outputs["list"] == outputs["deep"]["pair"][0] == outputs["object"].nodes == [*result.x]
    assert outputs["deep"]["pair"][1] is lock
    outputs["list"].clear()
    assert result.history["list"].tolist() == result.history.x.tolist()


def test_an_objective_may_change_its_outputs_in_place():
    def largest(outputs):
        outputs["curve"].sort()
        return outputs["curve"][-1]

    result = emopt.minimize(lambda x: {"curve": x}, BOX, "pso", objective=largest, max_evals=30)
    np.testing.assert_array_equal(np.stack(result.history["curve"]), result.history.x)


def mass(x):
    return 500 * UNITS.g if x[0] < 0.5 else 1.03 * UNITS.kg


@pytest.mark.parametrize(
    ("fun", "keywords"),
    [
        (mass, {}),
        (lambda x: x[:, 0] * UNITS.g, {"vectorized": True}),
        (lambda x: {"mass": mass(x)}, {}),
        (lambda x: {"mass": mass(x)}, {"objective": lambda o: 2 * o["mass"]}),
        (lambda x: {"f": 1, "mass": mass(x)}, {"objective": "f", "constraints": "mass <= 1"}),
        (np.sum, {"constraints": {"type": "ineq", "fun": mass}}),
        (np.sum, {"constraints": {"type": "ineq", "fun": lambda x: [1.0, mass(x)]}}),
    ],
)
def test_a_unit_is_never_dropped(fun, keywords):
    with pytest.raises(TypeError, match=r"a quantity in \w*gram.*magnitude"):
        emopt.minimize(fun, BOX, "pso", max_evals=30, **keywords)


def test_quantities_reach_an_objective_with_their_units(tmp_path):
    def solve(x):
        return {"mass": mass(x), "share": 50 * UNITS.percent}

    study = {"objective": lambda o: o["mass"].m_as("kg"), "journal": tmp_path / "run.db"}
    result = emopt.minimize(solve, BOX, "pso", max_evals=30, rng=1, **study)
    assert result.fun == 0.5 and result.outputs == {"mass": 500 * UNITS.g, "share": 0.5}
    assert emopt.load(study["journal"]).outputs["mass"] == {"magnitude": 500, "unit": "gram"}


@pytest.mark.filterwarnings("error")
def test_tables_and_long_arrays_are_stored_whole(tmp_path):
    column = np.random.default_rng(0).random(2000)
    frame = pandas.DataFrame({"torque": column}, pandas.Index(column * 2, name="angle"))
    outputs = {"f": 1, "frame": frame, "series": pandas.Series(column), "mesh": Mesh([column])}
    journal = tmp_path / "run.db"
    live = emopt.minimize(lambda x: outputs, BOX, objective="f", max_evals=1, journal=journal)
    stored = emopt.load(journal).outputs
    for kept in (stored["frame"]["torque"], stored["series"], stored["mesh"]["nodes"][0]):
        np.testing.assert_array_equal(kept, column)
    np.testing.assert_array_equal(stored["frame"]["angle"], column * 2)
    live.history.to_csv(text := io.StringIO())
    (row,) = csv.DictReader(io.StringIO(text.getvalue()))
    assert all(str(column.tolist()) in row[name] for name in ("frame", "series", "mesh"))


def test_an_output_that_is_stored_as_text_is_warned_of_once(tmp_path):
    def solve(x):
        return {"f": 1, "solver": [threading.Lock()], "folder": tmp_path}

    with pytest.warns(UserWarning, match="printed form of an output of type lock") as caught:
        emopt.minimize(solve, BOX, "pso", objective="f", max_evals=3, journal=tmp_path / "run.db")
    assert len(caught) == 1
