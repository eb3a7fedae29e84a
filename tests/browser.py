"""A real Chromium that can reach nothing but loopback. Tests that use it skip where there is none."""

import os
import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

FLAGS = [
    # No name resolves, and no address but this one. A proxy would resolve names by itself.
    "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-default-apps",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-first-run",
    "--no-pings",
    "--disable-gpu",
]
PATIENCE_MS = 120_000


@contextmanager
def chromium():
    """With HYBRIIDS_BROWSER set, as in .ci/run, a missing browser is a failure."""
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not os.environ.get("HYBRIIDS_BROWSER"):
        pytest.importorskip("playwright")
        if program is None:
            pytest.skip("no Chromium was found")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        yield browser
        browser.close()


@contextmanager
def tab(browser, address, width=1400, height=900):
    """A page, which must have had no script error and have asked for no other host by the time that it closes."""
    context, faults = browser.new_context(viewport={"width": width, "height": height}), []
    context.set_default_timeout(PATIENCE_MS)
    page = context.new_page()

    def asked(request):
        if (url := urlsplit(request.url)).scheme in ("http", "https") and url.hostname != "127.0.0.1":
            faults.append(request.url)

    page.on("request", asked)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda line: faults.append(line.text) if "Content Security Policy" in line.text else None)
    try:
        page.goto(address)
        yield page
    finally:
        context.close()
    assert faults == []
