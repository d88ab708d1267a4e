"""The explorer, used with the mouse in a real browser."""

import base64
import json
import math
import re
import sys

import numpy as np
import pytest

import emopt
from emopt._report import explorer
from emopt._report.explorer import curves, rows
from emopt.plot._solves import Solves

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)

NAME = "<b>%{x}&lt;$a$"
GRADES = ["<i>N35</i>", "a&amp;b", None]
MARKUP = '</script><img src="missing.png"> <a href="missing.html">x</a>'


def machine(depth, grade, **named):
    if depth > 0.9:
        raise emopt.SolveError(MARKUP)
    angle = np.linspace(0, 6, 25)
    torque = depth * (2 + named[NAME] * np.sin(angle)) + 0.1 * GRADES.index(grade)
    return {"angle": angle, "torque": torque, "mass": depth**2 + 1 - named[NAME] / 2, "<u>": MARKUP}


@pytest.fixture(scope="module")
def front(tmp_path_factory):
    result = emopt.pareto(
        machine,
        {"depth": (0.1, 1), NAME: (0, 1), "grade": emopt.Choice(GRADES)},
        "pso",
        minimize="mass",
        maximize={"<br>mean": "mean(torque)"},
        constraints="torque >= 0.4",
        max_evals=60,
        rng=1,
    )
    path = tmp_path_factory.mktemp("front") / "report.html"
    result.report(path)
    return result, path


def position(page, x, y):
    """On the screen, of a place in the scatter plot."""
    page.locator("#scatter").scroll_into_view_if_needed()
    return page.evaluate(
        """([x, y]) => {
          const plot = document.getElementById("scatter"), { xaxis, yaxis } = plot._fullLayout;
          const { left, top } = plot.getBoundingClientRect();
          return [left + xaxis._offset + xaxis.d2p(x), top + yaxis._offset + yaxis.d2p(y)];
        }""",
        [float(x), float(y)],
    )


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def show_parallel(page):
    page.locator("#parallel").scroll_into_view_if_needed()
    page.wait_for_selector("#parallel[aria-busy=false]")


def brush(page, axis, low, high):
    """Between two shares of the axis's height."""
    show_parallel(page)
    box = page.locator("#parallel .y-axis .domain").nth(axis).bounding_box()
    ends = [(box["x"] + box["width"] - 1, box["y"] + (1 - h) * box["height"]) for h in (low, high)]
    drag(page, *ends)


def limits(page):
    """Of the one range that each filter allows."""
    texts = page.locator("#filters button").all_inner_texts()
    return [tuple(map(float, re.search(r": (\S+) to (\S+)", text).groups())) for text in texts]


def test_a_click_shows_the_design_and_its_curve(visit, front):
    result, path = front
    with visit(path, graphics="none") as page:
        assert page.title() == "Front of mass and <br>mean"
        assert page.evaluate("[...document.images].every(image => image.naturalWidth)")
        assert page.locator("nav").bounding_box()["y"] < 200
        assert json.loads(page.text_content("#exact")) == result.params

        members = result.front
        page.mouse.click(*position(page, *members.fun[-1]))
        expect(page.locator("#solve-number")).to_have_value(str(members[-1]["solve"]))
        assert json.loads(page.text_content("#exact")) == {k: members[-1][k] for k in result.params}
        curve = "document.querySelector('#curves > div').data"
        drawn = page.evaluate(f"{curve}.map(trace => [trace.name, [...trace.y]])")
        assert drawn[1] == [f"solve {members[-1]['solve']}", pytest.approx(members[-1]["torque"])]
        assert set(drawn[2][1]) == {0.4}

        page.click("#previous")
        expect(page.locator("#solve-number")).to_have_value(str(members[-2]["solve"]))
        page.click("#listed tr:nth-child(2) button")
        expect(page.locator("#solve-number")).to_have_value(str(members[0]["solve"]))

        failed = next(row for row in result.history if row["status"] == "error")
        page.fill("#solve-number", str(failed["solve"]))
        page.press("#solve-number", "Enter")
        expect(page.locator(".cause")).to_have_text(f"SolveError: {MARKUP}")
        expect(page.locator("#curves-note")).to_have_text("This solve has no curves.")


def test_brushes_and_boxes_select_and_outlive_a_reload(visit, front):
    result, path = front
    history = result.history
    with visit(path) as page:
        brush(page, 0, 0.25, 0.75)
        expect(page.locator("#filters button")).to_have_count(1)
        ((low, high),) = limits(page)
        assert (low, high) == pytest.approx((0.325, 0.775), abs=0.02)
        kept = (low <= history["depth"]) & (history["depth"] <= high)
        assert page.inner_text("#count") == f"{kept.sum()} of 60 solves selected"

        page.select_option("#x-column", f"variables:{NAME}")
        page.select_option("#y-column", "solve:solve")
        drag(page, position(page, 0.3, 10.5), position(page, 0.9, 50.5))
        expect(page.locator("#filters button")).to_have_count(3)
        low, high = limits(page)[1]
        kept &= (low <= history[NAME]) & (history[NAME] <= high)
        kept &= (history["solve"] > 10) & (history["solve"] <= 50)
        counted = f"{kept.sum()} of 60 solves selected"
        assert kept.any() and page.inner_text("#count") == counted
        listed = [int(text) for text in page.locator("#listed button").all_inner_texts()]
        assert listed and set(listed) <= set(history["solve"][kept])

        page.click("#listed tr:last-child button")
        scrolled = page.evaluate("scrollY")
        page.reload()
        page.wait_for_selector("#explorer[aria-busy=false]")
        assert page.inner_text("#count") == counted
        assert page.input_value("#x-column") == f"variables:{NAME}"
        assert page.input_value("#solve-number") == str(listed[-1])
        assert page.evaluate("scrollY") == pytest.approx(scrolled, abs=3)
        show_parallel(page)
        axes = page.evaluate("document.getElementById('parallel').data[0].dimensions")
        assert [k for k, axis in enumerate(axes) if "constraintrange" in axis] == [0, 1, 5]

        for left in (2, 1, 0):
            page.locator("#filters button").first.click()
            expect(page.locator("#filters button")).to_have_count(left)
        brush(page, 2, 0.35, 0.65)
        middle = sum(grade == GRADES[1] for grade in history["grade"])
        expect(page.locator("#count")).to_have_text(f"{middle} of 60 solves selected")


def test_names_stay_text_in_every_label(visit, front):
    result, path = front
    with visit(path) as page:
        page.select_option("#x-column", f"variables:{NAME}")
        page.select_option("#y-column", "variables:grade")
        page.select_option("#colour-column", "objectives:<br>mean")
        expect(page.locator("#scatter .xtitle")).to_have_text(NAME)
        expect(page.locator("#scatter .cbtitle")).to_have_text("<br>mean")
        grades = [str(grade) for grade in GRADES]
        assert page.locator("#scatter .ytick").all_text_contents() == grades
        page.mouse.move(*position(page, result.params[NAME], GRADES.index(result.params["grade"])))
        expect(page.locator("#scatter .hovertext")).to_contain_text(f"{NAME} = ")
        expect(page.locator("#scatter .hovertext")).to_contain_text(f"= {result.params['grade']}")
        page.select_option("#colour-column", "variables:grade")
        assert set(grades) <= set(page.locator("#scatter .legendtext").all_text_contents())
        show_parallel(page)
        assert {NAME, "<br>mean", *grades} <= set(
            page.locator("#parallel text").all_text_contents()
        )
        assert MARKUP in page.inner_text("#values")
        assert not page.locator("#explorer :is(img, i, u, svg a)").count()


def test_without_webgl_a_narrow_page_shows_a_solves_folder(visit, tmp_path):
    code = "import sys; print('f =', (@x[0]@ - 0.3) ** 2 + @x[1]@); sys.exit(@x[0]@ > 0.8)"
    command = emopt.Command([sys.executable, "-S", "-c", code], ["f"], keep=True, base=tmp_path)
    designs, bounds = [[0.9, 1], [0.5, 2]], [(0, 1), emopt.Integer(1, 3)]
    emopt.minimize(command, bounds, "pso", x0=designs, max_evals=2, journal=tmp_path / "run.db")
    emopt.load(tmp_path / "run.db").report(tmp_path / "run.html")
    folders = [command.folder_of(**{"x[0]": a, "x[1]": b}) for a, b in designs]
    with visit(tmp_path / "run.html", width=380, graphics="none") as page:
        assert page.inner_text(".folder a") == str(folders[1])
        page.click("#previous")
        expect(page.locator(".folder a")).to_have_attribute("href", folders[0].as_uri())
        assert "need WebGL" in page.inner_text("#tools") and page.is_hidden("#parallel")
        assert page.evaluate("document.documentElement.scrollWidth") <= 380


@pytest.fixture(scope="module")
def crowd(tmp_path_factory):
    designs = np.random.default_rng(0).random((2500, 2))
    result = emopt.minimize(sum, [(0, 1)] * 2, "pso", x0=designs, max_evals=len(designs))
    path = tmp_path_factory.mktemp("crowd") / "report.html"
    result.report(path)
    return designs, path


def points(page):
    return page.evaluate("document.getElementById('scatter').data[0].x.length")


def test_a_graphics_card_draws_every_point(visit, crowd):
    designs, path = crowd
    with visit(path, graphics="card") as page:
        page.get_by_role("button", name="Variables").click()
        assert points(page) == len(designs) and page.locator("#scatter canvas").count()
        corner = int(np.argmax(designs.sum(axis=1)))
        page.mouse.move(*(place := position(page, *designs[corner])))
        expect(page.locator("#scatter .hovertext")).to_be_visible()
        page.mouse.click(*place)
        expect(page.locator("#solve-number")).to_have_value(str(corner + 1))


def test_without_one_the_points_are_thinned_until_a_zoom(visit, crowd):
    designs, path = crowd
    with visit(path) as page:
        page.get_by_role("button", name="Variables").click()
        note = page.locator("#scatter-note")
        expect(note).to_contain_text(f"until you zoom in: {len(designs) - points(page)} solves")
        page.click("#scatter [data-val=zoom]")
        drag(page, position(page, 0.2, 0.2), position(page, 0.6, 0.6))
        expect(note).to_have_text(re.compile(r"^Beyond the axes: [\d,]+ solves\.$"))
        assert points(page) == pytest.approx((abs(designs - 0.4) < 0.2).all(axis=1).sum(), abs=20)
        page.click("#scatter [data-val=auto]")
        expect(note).not_to_contain_text("Beyond")

        brush(page, 0, 0.1, 0.3)
        expect(page.locator("#parallel-note")).to_contain_text("a sample of")
        ((low, high),) = limits(page)
        count = ((low <= designs[:, 0]) & (designs[:, 0] <= high)).sum()
        assert page.inner_text("#count") == f"{count} of 2,500 solves selected"


def unpacked(text, dtype="<f8"):
    return np.frombuffer(base64.b64decode(text), dtype)


def test_a_full_page_keeps_the_front_and_says_which_curves_it_lacks(front, monkeypatch):
    result = front[0]
    monkeypatch.setattr(rows, "MOST_ROWS", 40)
    monkeypatch.setattr(curves, "MOST_BYTES", 1000)
    data = explorer.data(Solves(result))
    (numbers,) = (unpacked(c["values"]) for c in data["columns"] if c["key"] == "solve:solve")
    assert len(numbers) == 40 and set(result.front["solve"]) <= set(numbers)
    places = data["curves"]["each"][0]["places"]
    assert places[data["chosen"]]
    assert sorted(data["curves"]["leftOut"]) == [k for k, own in enumerate(places) if not own]


def test_a_long_curve_keeps_its_peak_and_its_null():
    def solve(x):
        wave = np.full(100_001, x[0])
        wave[[7, 31_234, 77_777]] = math.nan, 9, -9
        return {"f": x[0], "wave": wave}

    result = emopt.minimize(solve, [(0, 1)], "pso", objective="f", max_evals=3)
    (curve,) = explorer.data(Solves(result))["curves"]["each"]
    x, y = (curve["pieces"][k] for k in curve["places"][0])
    points = dict(zip(unpacked(x), unpacked(y, "<f4"), strict=True))
    assert len(points) < 2010 and (points[31_234], points[77_777], max(points)) == (9, -9, 100_000)


def test_awkward_results_make_valid_data():
    values = iter([1e308, -1e308, math.inf, 0.0, None])
    keywords = {"objective": "f", "constraints": ["z <= 1", "z <= 1"], "max_evals": 5}
    result = emopt.minimize(
        lambda a, pin: {"f": next(values), "z": -math.inf, "c": 3 + 4j, "o": {"k": 1}},
        {"a": (0, 1), "pin": (0, 0)},
        "pso",
        **keywords,
    )
    data = json.loads(json.dumps(explorer.data(Solves(result)), allow_nan=False))
    columns = {column["name"]: column for column in data["columns"]}
    assert all(column["span"][0] < column["span"][1] for column in columns.values())
    assert unpacked(columns["abs(c)"]["values"]).tolist() == [5] * 5 and "o" not in columns
