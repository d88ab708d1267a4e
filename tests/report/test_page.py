import base64
import json
import math
import re
import shutil
import subprocess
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
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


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
        self.pieces.append(data)

    @property
    def pictures(self):
        """The text of each."""
        encoded = [link.partition(",")[2] for link in self.links if link.startswith("data:")]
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
    assert not page.tags & {"script", "i"}
    assert MARKUP in page.pieces and NAME in page.pieces
    assert f" {NAME} " in page.pictures[-1]


def test_a_long_message_keeps_both_ends(written):
    (message,) = (piece for piece in written[1].pieces if piece.startswith("SolveError"))
    assert MARKUP in message and message.endswith("last words") and len(message) < 1000


def test_the_design_can_be_copied_exactly(written):
    result, page, _ = written
    assert json.loads(next(p for p in page.pieces if p.startswith("{"))) == result.params


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_a_browser_shows_every_picture_and_runs_nothing(written, tmp_path):
    _, page, path = written
    probe = tmp_path / "probe.html"
    probe.write_text(
        f'<iframe src="{path.as_uri()}" width="900" onload="const page = this.contentDocument;'
        "document.body.textContent = JSON.stringify([page.title,"
        "[...page.images].filter(image => image.naturalWidth).length,"
        'page.documentElement.scrollWidth <= 900])"></iframe>'
    )
    flags = "--headless --no-sandbox --disable-gpu --allow-file-access-from-files --dump-dom"
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [CHROMIUM, *flags.split(), *offline, f"--user-data-dir={tmp_path}", probe.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    assert json.loads(Page(shown.stdout).text) == ["Minimum of cost", len(page.pictures), True]


def test_a_long_run_makes_a_small_page(tmp_path):
    result = emopt.problems.get("wheel-motor").solve("mica", max_evals=100_000, rng=1)
    assert "Mostly delta" in report(result, tmp_path).text
    assert (tmp_path / "report.html").stat().st_size < 1_000_000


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
