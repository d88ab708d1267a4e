import shutil
from contextlib import contextmanager

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
# What a page is told of the machine, whatever it has
WEBGL = """{
  const real = WebGLRenderingContext.prototype.getParameter, UNMASKED_RENDERER = 0x9246;
  WebGLRenderingContext.prototype.getParameter = function (name) {
    return name === UNMASKED_RENDERER ? "%s" : real.call(this, name);
  };
}"""
GRAPHICS = {
    "card": WEBGL % "a graphics card",
    "emulated": WEBGL % "SwiftShader",
    "none": """{
      const real = HTMLCanvasElement.prototype.getContext;
      HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
        return kind.includes("webgl") ? null : real.call(this, kind, ...rest);
      };
    }""",
}


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        # The first flag gives WebGL on a machine that has no graphics card.
        flags = ["--enable-unsafe-swiftshader", *OFFLINE]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags)


@pytest.fixture
def visit(browser):
    """Opens a report. On leaving, it must have logged no error and have asked for nothing."""

    @contextmanager
    def visit(path, width=1280, graphics="emulated"):
        page, errors, requests = browser.new_page(viewport={"width": width, "height": 900}), [], []
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("request", lambda request: requests.append(request.url))
        page.add_init_script(GRAPHICS[graphics])
        try:
            page.goto(path.as_uri())
            page.wait_for_selector("#explorer[aria-busy=false]")
            yield page
        finally:
            page.close()
            assert not errors
        assert {url for url in requests if not url.startswith("data:")} == {path.as_uri()}

    return visit
