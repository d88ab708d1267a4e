"""The model and the study of examples/ipm-motor, on the coarse mesh."""

import importlib
import re
import textwrap
from itertools import islice, product
from pathlib import Path

import numpy as np
import pytest

import emopt

pytest.importorskip("skfem")
try:
    importlib.import_module("gmsh")
except (ImportError, OSError) as error:
    pytest.skip(f"Gmsh's Python package does not load: {error}", allow_module_level=True)

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parents[2] / "examples" / "ipm-motor")
    import check
    import geometry
    import machine
    import meshing
    import study


@pytest.fixture(scope="module")
def prius():
    return machine.simulate(mesh="coarse")


def parts(design):
    rotor = {k: v for k, v in design.items() if k not in ("opening", "tip", "angle")}
    return geometry.Rotor(**rotor), geometry.Stator(design["opening"], design["tip"])


def areas(part):
    a, b, c = part.nodes[part.triangles.T]
    return abs(((b - a).conj() * (c - a)).imag) / 2


def test_the_default_pocket_is_the_published_one():
    published = [
        69.24, 74.91 + 18.03j, 75.85 + 21j, 75.10 + 23.53j, 70.24 + 21.52j,
        69.67 + 19.68j, 68.71 + 19.98j, 63.04 + 1.95j, 63.99 + 1.65j, 63.47,
    ]  # fmt: skip
    points = list(parts(machine.PRIUS)[0].points().values())
    np.testing.assert_allclose(points[:10], published, atol=0.015)


def test_the_torque_agrees_with_the_published_one_and_with_the_flux_linkages(prius):
    mean = prius.stress_torque().mean()
    assert mean == pytest.approx(check.PUBLISHED[140], rel=0.05)
    assert mean == pytest.approx(prius.linkage_torque(), rel=0.005)


def test_a_current_on_the_d_axis_gives_no_mean_torque():
    torque = machine.solve(mesh="coarse", angle=180)["torque"]
    assert abs(torque.mean()) < 0.05 < np.ptp(torque)


@pytest.mark.parametrize("periods", [1, 4])
def test_the_torque_repeats_after_one_period(prius, periods):
    position = periods * 2 * geometry.SLOT_PITCH
    currents = 250 * np.sin(prius.phases[0] - machine.POLE_PAIRS * position)
    potential = prius.pole.solve(position, currents, np.zeros(prius.pole.basis.N))
    assert prius.pole.stress_torque(potential) == pytest.approx(prius.stress_torque()[0], abs=0.05)


def test_second_order_elements_give_nearly_the_same_torque(prius):
    pole = machine.Pole(prius.pole.rotor, prius.pole.stator, prius.rotor.axes()[1], order=2)
    potential = pole.solve(0, 250 * np.sin(prius.phases[0]), np.zeros(pole.basis.N))
    assert pole.stress_torque(potential) == pytest.approx(prius.stress_torque()[0], rel=0.01)


def test_a_solve_repeats_exactly(prius):
    outputs = machine.solve(mesh="coarse")
    np.testing.assert_array_equal(outputs["torque"], prius.stress_torque())
    assert outputs["position"].shape == outputs["torque"].shape
    assert outputs["magnet"] == pytest.approx(1.236, abs=0.001)


def test_emopt_reads_the_rules_and_the_prius_meets_them():
    result = emopt.minimize(
        lambda **design: {"cost": 0.0},
        machine.BOUNDS,
        objective="cost",
        constraints=machine.RULES,
        x0=machine.PRIUS,
        max_evals=1,
    )
    assert result.params == pytest.approx(machine.PRIUS)
    assert result.feasible


def test_the_rules_keep_the_geometry_whole():
    levels = [np.linspace(*bounds, 4) for bounds in list(machine.BOUNDS.values())[:6]]
    grid = [machine.PRIUS | dict(zip(machine.BOUNDS, x, strict=False)) for x in product(*levels)]
    allowed = list(filter(check.meets_rules, grid))
    assert len(allowed) > 500
    for design in allowed:
        parts(design)[0].points()

    ring = geometry.POLE_PITCH / 2 * (geometry.OUTER_RADIUS**2 - geometry.SHAFT_RADIUS**2)
    for design in islice(check.random_designs(), 5):
        rotor, stator = meshing.mesh_pole(*parts(design), refinement=1)
        assert areas(rotor).sum() + areas(stator).sum() == pytest.approx(ring, rel=0.002)
        magnets = areas(rotor)[rotor.regions == meshing.Region.MAGNET].sum()
        assert magnets == pytest.approx(2 * design["width"] * design["thickness"])


@pytest.mark.parametrize(
    ("design", "error", "message"),
    [
        ({"width": 23}, emopt.SolveError, "beyond the magnet's width"),
        ({"span": 48, "web": 18}, emopt.SolveError, "span and web leave for the bridge"),
        ({"span": 200}, emopt.SolveError, "room that bridge leaves"),
        ({"depth": 16}, emopt.SolveError, "between the pocket and the shaft"),
        ({"span": 56, "web": 2, "width": 28}, emopt.SolveError, "between two pockets"),
        ({"bridge": 0}, emopt.SolveError, "bridge must be at least 0.1 mm, but is 0 mm"),
        ({"opening": 5}, emopt.SolveError, "overhang"),
        ({"angle": np.nan}, ValueError, "angle must be a finite number, not nan"),
        ({"mesh": "medium"}, ValueError, "coarse, fine, halved, not 'medium'"),
        ({"widht": 18}, TypeError, "unknown variable 'widht'"),
    ],
)
def test_a_bad_design_is_refused(design, error, message):
    with pytest.raises(error, match=message):
        machine.solve(**design)


@pytest.mark.filterwarnings("ignore:The (solves can't separate|design is outside)")
def test_a_short_study_is_stopped_and_continues(tmp_path, monkeypatch, capsys):
    calls = []

    def solve(mesh="fine", **design):
        calls.append((mesh, design))
        if len(calls) == 17:
            raise KeyboardInterrupt
        return machine.solve(mesh=mesh, **design)

    monkeypatch.setitem(machine.MESHES, "fine", machine.MESHES["coarse"])
    monkeypatch.setattr(study, "solve", solve)
    with pytest.raises(KeyboardInterrupt):
        study.run(tmp_path, 12, 12, 2)
    study.run(tmp_path, 12, 12, 2)

    # After the two searches come the design with its two copies, and the check of a prediction.
    assert [mesh for mesh, _ in calls] == ["coarse"] * 12 + ["fine"] * (1 + 12 + 3 + 1)
    assert all(check.meets_rules(design) for _, design in calls[:25])
    fine = emopt.load(tmp_path / "fine.db")
    assert {name: fine.history[0][name] for name in machine.PRIUS} == machine.PRIUS
    assert "0 of 24 solves failed" in capsys.readouterr().out
    assert "mean_torque" in (tmp_path / "report.html").read_text(encoding="utf-8")
    for name in "front", "torque", "field":
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_the_tutorial_shows_the_code_that_runs():
    page = (Path(__file__).parents[2] / "docs/tutorial.md").read_text(encoding="utf-8")
    source = "".join(Path(m.__file__).read_text(encoding="utf-8") for m in (study, machine))
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert blocks
    for block in blocks:
        assert block in source or textwrap.indent(block, "    ") in source
