"""The manual's examples run, its links lead somewhere, and it covers the public names."""

import re
from dataclasses import fields
from pathlib import Path

import pytest

import emopt
from emopt._api.minimize import DEFAULTS
from emopt.methods._registry import METHODS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run -->\s*)?```python\n(.*?)```", re.DOTALL)


def by_name(pages):
    return pytest.mark.parametrize("page", pages, ids=[page.name for page in pages])


def read(page):
    return page.read_text(encoding="utf-8")


@by_name([page for page in PAGES if BLOCK.search(read(page))])
def test_examples_run(page, tmp_path, monkeypatch):
    """A page's blocks share a namespace. One that needs a cluster or a licence is only compiled."""
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for not_run, source in BLOCK.findall(read(page)):
        code = compile(source, page.name, "exec")
        if not not_run:
            exec(code, namespace)


@by_name(PAGES)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", read(page), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", read(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in read(PAGES[0])] == []


def test_every_public_name_is_documented():
    result = emopt.minimize(sum, [(0, 1)], "pso", tolerances=0.1, max_evals=20)
    names = [*emopt.__all__, *DEFAULTS, *result, *(field.name for field in fields(result.robust))]
    text = read(ROOT / "docs/api.md")
    assert [name for name in names if not re.search(rf"`(emopt\.)?{name}\b", text)] == []
    options = {field.name for kind in METHODS.values() for field in fields(kind)}
    text = read(ROOT / "docs/methods.md") + read(ROOT / "docs/auto.md")
    assert [name for name in [*METHODS, *options] if f"`{name}" not in text] == []
