"""`emopt report --watch`, beside a run that solves only when the test lets it."""

import threading
from contextlib import closing

import pytest

import emopt
from emopt._cli import main
from emopt._report import watch as watching

RELOAD = '<meta name="reload"'


class Run:
    def __init__(self, journal, budget):
        self._allowed, self._waiting, self.error = threading.Semaphore(0), threading.Event(), None
        self._thread = threading.Thread(target=self._run, args=(journal, budget), daemon=True)
        self._thread.start()
        self._waiting.wait(60)

    def _run(self, journal, budget):
        try:
            emopt.minimize(self._solve, [(0, 1)], "pso", max_evals=budget, journal=journal, rng=1)
        except ZeroDivisionError:
            pass
        finally:
            self._waiting.set()

    def _solve(self, x):
        self._waiting.set()
        self._allowed.acquire()
        if self.error:
            raise self.error
        return x[0]

    def advance(self, count):
        for _ in range(count):
            self._waiting.clear()
            self._allowed.release()
            assert self._waiting.wait(60)

    def crash(self):
        self.error = ZeroDivisionError()
        self._allowed.release()
        self._thread.join(60)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.setattr(watching, "REST", 0)
    run = Run(tmp_path / "run.db", 5)
    yield run, tmp_path / "run.db", tmp_path / "run.html"
    run.crash()


def test_an_open_page_follows_the_run_and_keeps_the_readers_choices(files, visit):
    from playwright.sync_api import expect

    run, journal, path = files
    results = watching.watch(journal, path, 0.2)
    assert next(results).nfev == 0 and RELOAD in path.read_text(encoding="utf-8")
    run.advance(2)
    assert next(results).nfev == 2
    with visit(path, graphics="none") as page:
        page.uncheck("#reloading")
        page.select_option("#x-column", "variables:x[0]")
        run.advance(3)
        assert [result.nfev for result in results][-1] == 5
        assert page.inner_text("#count").endswith("2 solves")
        page.check("#reloading")
        expect(page.locator("#count")).to_contain_text("5 solves", timeout=60_000)
        assert page.input_value("#x-column") == "variables:x[0]" and page.is_hidden("#live")
    assert {file.name for file in path.parent.iterdir()} == {"run.db", "run.html"}


def test_ctrl_c_leaves_a_page_that_no_longer_reloads(files):
    _, journal, path = files
    with closing(watching.watch(journal, path, 1)) as results:
        next(results)
        with pytest.raises(KeyboardInterrupt):
            results.throw(KeyboardInterrupt)
    page = path.read_text(encoding="utf-8")
    assert RELOAD not in page and "These are the answers so far" in page


def test_the_watch_ends_when_the_run_has_died(files, capsys):
    run, journal, path = files
    threading.Timer(0.3, run.crash).start()
    assert main(["report", "--watch", str(journal), "--every", "600"]) == 0
    assert "The run has stopped before its end" in capsys.readouterr().out
    assert RELOAD not in path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--every", "5"], "--every needs --watch"),
        (["--watch", "--every", "0"], "--every must be"),
        (["--watch"], "it doesn't exist"),
        (["--watch", "-o", "."], "path must be a file"),
    ],
)
def test_bad_input_is_named(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.setattr(watching, "START_SECONDS", 0)
    assert main(["report", str(tmp_path / "none.db"), *words]) == 2
    assert message in capsys.readouterr().err
