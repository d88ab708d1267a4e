"""The examples of docs/commercial-solvers.md, as they are printed there."""

import inspect
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import stand_ins

import emopt

PAGE = Path(__file__).parents[2] / "docs" / "commercial-solvers.md"
GAPS = [0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0]


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("emopt._run.pool.PAUSE", 0)
    for suffix in ("fem", "mph", "aedt"):
        Path(f"actuator.{suffix}").write_text("0")


def run(title):
    text = PAGE.read_text(encoding="utf-8")
    recipe = {}
    exec(
        re.search(rf"^## {title}.*?```python\n(.*?)```", text, re.DOTALL | re.MULTILINE)[1], recipe
    )
    return emopt.maximize(
        emopt.PerWorker(recipe["open_solver"], renew_every=5),
        {"gap": (0.5, 2.0), "current": (1.0, 5.0)},
        "pso",
        objective="force",
        x0=[[gap, 3.0] for gap in GAPS],
        max_evals=len(GAPS),
    )


def check(result, faults):
    assert [row["gap"] for row in result.history] == GAPS
    for row in result.history:
        if row["gap"] in faults:
            assert row["status"] == "error"
        else:
            assert row["force"] == stand_ins.force(row["gap"], 3.0)


@pytest.fixture
def femm(monkeypatch):
    library, program = pytest.importorskip("femm"), stand_ins.Femm({0.75: "error", 1.25: "silent"})
    com = SimpleNamespace(client=SimpleNamespace(Dispatch=lambda _: program))
    monkeypatch.setattr(library, "win32com", com, raising=False)
    monkeypatch.setattr(library, "windowsOS", True)
    return program


def test_femm(femm):
    check(run("FEMM"), femm.faults)
    assert femm.documents == 0 and Path("actuator.fem").read_text() == "0"


def test_femm_on_a_network_drive(femm, tmp_path, monkeypatch):
    if sys.platform == "win32":
        share = Path(r"\\localhost\{}${}".format(*str(tmp_path).split(":")))
        if not share.exists():
            pytest.skip("this machine doesn't share its drive")
    else:
        share = Path("a\\share").absolute()  # pyfemm damages this name too
        share.mkdir()
        Path("actuator.fem").rename(share / "actuator.fem")
    assert not Path(sys.modules["femm"].fixpath(str(share))).exists()
    monkeypatch.chdir(share)
    check(run("FEMM"), femm.faults)
    assert not [path for path in femm.paths if tmp_path.name in path.parts]


def start_comsol(monkeypatch, program):
    mph = pytest.importorskip("mph")
    client = object.__new__(mph.Client)  # its constructor would start Java
    client.java, client.port = program, None
    monkeypatch.setattr(mph.session, "Server", lambda **_: SimpleNamespace(port=None))
    monkeypatch.setattr(mph.session, "Client", lambda **_: client)
    monkeypatch.setattr(mph.session, "client", None)
    monkeypatch.setattr(mph.node, "JString", str)
    return program


def test_comsol(monkeypatch):
    program = start_comsol(monkeypatch, stand_ins.Comsol({0.75: "error"}))
    check(run("COMSOL"), program.faults)
    assert len(program) == 0


def test_comsol_with_a_misspelt_parameter(monkeypatch):
    start_comsol(monkeypatch, stand_ins.Comsol({}, ["airgap", "current"]))
    with pytest.raises(RuntimeError, match='"gap" is not defined'):
        run("COMSOL")


def start_aedt(monkeypatch, program):
    core = pytest.importorskip("ansys.aedt.core")
    sessions = {}
    monkeypatch.setattr("ansys.aedt.core.internal.desktop_sessions._desktop_sessions", sessions)
    monkeypatch.setattr(core.settings, "release_on_exception", True)
    maxwell = program.maxwell(sessions)
    parameters = [set(inspect.signature(kind).parameters) for kind in (maxwell, core.Maxwell2d)]
    assert parameters[0] <= parameters[1]
    monkeypatch.setattr(core, "Maxwell2d", maxwell)
    return program


def test_maxwell(monkeypatch):
    faults = {0.75: "rejected", 1.0: "unsolved", 1.25: "unreadable", 1.75: "error"}
    program = start_aedt(monkeypatch, stand_ins.Aedt(faults))
    result = run("Ansys")
    check(result, faults)
    assert "rejected gap = 0.75mm" in result.history[1]["cause"] and not program.running


def test_maxwell_with_a_misspelt_variable(monkeypatch):
    program = start_aedt(monkeypatch, stand_ins.Aedt({}, ["airgap", "current"]))
    with pytest.raises(RuntimeError, match="the project has no gap"):
        run("Ansys")
    assert not program.running
