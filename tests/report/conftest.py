import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.harness import PATIENCE_S


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not on PATH")
    expect.set_options(timeout=1000 * PATIENCE_S)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture
def complaints():
    """Console errors, exceptions, dialogs and requests to other hosts. A test must leave none."""
    found = []
    yield found
    assert found == []


@pytest.fixture
def tab(browser, complaints):
    def refuse(route):
        complaints.append(f"asked for {route.request.url}")
        route.abort()

    with browser.new_context() as context:
        context.set_default_timeout(1000 * PATIENCE_S)
        context.route(lambda url: not url.startswith(("http://127.0.0.1:", "file:")), refuse)
        page = context.new_page()
        page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        yield page
