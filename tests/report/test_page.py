import base64
import json
import math
import re
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import emopt
from emopt._cli import main

MARKUP = '<script>document.title = "changed"</script> & $x^$'
NAME = "_<b>$磁石$"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.pieces, self.links = set(), [], []
        self.feed(html)
        self.text = " ".join(self.pieces)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        if self.cdata_elem not in ("script", "style"):
            self.pieces.append(data)

    @property
    def pictures(self):
        """The text of each."""
        encoded = [link.partition(",")[2] for link in self.links if link.startswith("data:image")]
        return [" ".join(ElementTree.XML(base64.b64decode(e)).itertext()) for e in encoded]


def report(result, folder):
    result.report(folder / "report.html")
    return Page((folder / "report.html").read_text(encoding="utf-8"))


def awkward(turns, steel, **named):
    if turns > 8:
        raise emopt.SolveError(f"{MARKUP} \ud800{' log' * 10_000} last words")
    cost = math.inf if turns == 1 else turns * named[NAME]
    return {"cost": cost, "note": MARKUP, "field": np.zeros((99, 99))}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    bounds = {
        NAME: emopt.Real(1, 100, log=True),
        "turns": emopt.Integer(1, 10),
        "steel": emopt.Choice(["<i>", None]),
    }
    keywords = {"objective": "cost", "constraints": ["turns >= 3"], "max_evals": 20, "rng": 1}
    result, folder = (
        emopt.minimize(awkward, bounds, "pso", **keywords),
        tmp_path_factory.mktemp("r"),
    )
    return result, report(result, folder), folder / "report.html"


def test_the_questions_come_in_an_engineers_order(written):
    asked = [piece for piece in written[1].pieces if piece.endswith("?")]
    assert asked == 2 * [
        "What is the best design?",
        "Is it feasible?",
        "Has the search converged?",
        "Which variables matter?",
        "What failed, and why?",
    ]


def test_the_page_needs_nothing_else(written):
    assert written[1].pictures
    assert all(link.startswith(("#", "data:")) for link in written[1].links)


def test_names_and_messages_stay_text(written):
    page = written[1]
    assert "i" not in page.tags and MARKUP not in written[2].read_text(encoding="utf-8")
    assert MARKUP in page.pieces and NAME in page.pieces
    assert f" {NAME} " in page.pictures[-1]


def test_a_long_message_keeps_both_ends(written):
    (message,) = (piece for piece in written[1].pieces if piece.startswith("SolveError"))
    assert MARKUP in message and message.endswith("last words") and len(message) < 1000


def test_the_design_can_be_copied_exactly(written):
    result, page, _ = written
    assert json.loads(next(p for p in page.pieces if p.startswith("{"))) == result.params


def test_a_long_run_makes_a_page_of_bounded_size(tmp_path):
    result = emopt.problems.get("wheel-motor").solve("mica", max_evals=100_000, rng=1)
    text = report(result, tmp_path).text
    assert "Mostly Ds" in text and "holds 20,000 of the 100,000 solves" in text
    assert (tmp_path / "report.html").stat().st_size < 12_000_000


def test_a_run_in_which_every_solve_failed(tmp_path):
    page = report(emopt.minimize(lambda x: None, [(0, 1)], "pso", max_evals=5), tmp_path)
    assert "5 of 5 solves failed (100%)." in page.pieces
    assert "the function returned None" in page.pieces


def test_a_robust_result_from_a_journal(tmp_path):
    keywords = {"tolerances": 0.05, "max_evals": 100, "journal": tmp_path / "run.db"}
    emopt.minimize(lambda x: sum((x - 0.5) ** 2), [(0, 1)], "tabu", rng=1, **keywords)
    page = report(emopt.load(tmp_path / "run.db"), tmp_path)
    assert "the yield is 100.0%" in page.text and "that of x[0] matters most" in page.text
    assert "The history of a robust run can't tell." in page.pieces
    assert any("perturbed designs" in picture for picture in page.pictures)


def test_the_command_reports_a_run_still_going_without_pyplot(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    monkeypatch.delattr(matplotlib, "pyplot", raising=False)

    def look(_result):
        assert main(["report", str(tmp_path / "run.db")]) == 0
        return True

    emopt.minimize(sum, [(0, 1)], "pso", journal=tmp_path / "run.db", callback=look)
    assert "These are the answers so far" in (tmp_path / "run.html").read_text(encoding="utf-8")


def test_the_users_style_is_neither_used_nor_changed(tmp_path):
    result = emopt.minimize(lambda x: None, [(0, 1)], "pso", max_evals=2)
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        before = matplotlib.rcParams.copy()
        assert "x[0]" in report(result, tmp_path).pictures[0]
        assert dict.items(matplotlib.rcParams) == dict.items(before)


def test_a_bad_path_is_refused_and_a_journal_is_spared(tmp_path):
    result = emopt.minimize(sum, [(0, 1)], "pso", max_evals=2, journal=tmp_path / "run.db")
    with pytest.raises(TypeError, match="path must be a file's name; got 1"):
        result.report(1)
    with pytest.raises(ValueError, match="path must not be a journal"):
        result.report(tmp_path / "run.db")
    assert emopt.load(tmp_path / "run.db").nfev == 2
    with pytest.raises(IsADirectoryError, match="path must be a file"):
        result.report(tmp_path)
    with pytest.raises(FileNotFoundError, match="in a folder that exists"):
        result.report(tmp_path / "no" / "report.html")


def test_a_page_that_cannot_be_written_leaves_the_old_one(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "report.html").write_text("old")
    monkeypatch.setattr("os.replace", full)
    with pytest.raises(OSError, match=r"No space left.*report\.html"):
        report(emopt.Optimizer([(0, 1)], "pso").result(), tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_without_plotly_the_answers_stay(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    text = report(emopt.minimize(lambda x: None, [(0, 1)], "pso", max_evals=2), tmp_path).text
    assert "2 of 2 solves failed" in text and "this needs plotly" in text


@pytest.mark.parametrize("sought", [{"objective": "f"}, {"minimize": ["f", "g"]}])
def test_known_and_forgotten_solves(tmp_path, sought):
    def solve(a, k):
        return {"f": a + k, "g": 1 - a}

    designs = [(0.5, 1), (0.2, 2), (7, 1)]  # the last is outside the bounds
    known = [{"a": a, "k": k} | solve(a, k) for a, k in designs]
    bounds = {"a": emopt.Real(0.1, 1, log=True), "k": emopt.Choice([1, 2, 5])}
    optimize = emopt.minimize if "objective" in sought else emopt.pareto
    keywords = {"known": known, "max_evals": 12, "journal": tmp_path / "run.db", "rng": 1}
    result = optimize(solve, bounds, "pso", **sought, **keywords)
    assert "12 solves of pso, 3 known before." in report(result, tmp_path).text
    emopt.forget(tmp_path / "run.db", [6, 7])
    text = report(emopt.load(tmp_path / "run.db"), tmp_path).text
    assert "2 forgotten and left out here" in text and "Nothing has failed." in text


def test_notebook_tables_keep_names_as_text(written):
    name = "<i>&"
    shown = [
        written[0],
        emopt.compare("sphere", {name: "pso"}, seeds=2, max_evals=20, workers=1),
        emopt.analyze_tolerances(lambda **x: x[name], {name: 1.0}, {name: 0.1}, max_evals=17),
    ]
    for item in shown:
        page = Page(item._repr_html_())
        assert "table" in page.tags and not page.tags & {"script", "i", "b"}
        assert re.search("<[ib]>", page.text)


def test_each_curve_that_the_goal_reads_has_a_chart(tmp_path):
    problem, limit = emopt.problems.get("lc-ladder"), "db(s21[f <= 30e6]) >= -9"
    page = report(problem.solve("pso", constraints=limit, max_evals=9, rng=1), tmp_path)
    first, second = (picture for picture in page.pictures if "other designs" in picture)
    assert "db(s11)" in first and limit in second
    assert "Minimum of the objective" in page.pieces and f"is {problem.objective}." in page.text
    assert re.search(r"s21\[\d+\], f = ", page.text)
