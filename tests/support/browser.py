"""One headless Chromium for all tests of pages."""

import atexit
import os
import re
import shutil
from contextlib import contextmanager
from functools import cache

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=20_000)

# Tests with these marks share a worker, and so a browser.
in_browser = [pytest.mark.xdist_group("browser"), pytest.mark.slow]

_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    # Another site's name that leads to loopback. No other name is looked up.
    "--host-resolver-rules=MAP other.test 127.0.0.1, MAP * ~NOTFOUND, "
    "EXCLUDE 127.0.0.1, EXCLUDE localhost",
]


@cache
def _browser():
    chosen = os.environ.get("MICROROBOT_BROWSER")
    names = [chosen] if chosen else ["chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if not path:
        pytest.fail(
            f"The pages are tested in Chromium, but found none of: {', '.join(names)}. "
            "Install it (apt install chromium), or set MICROROBOT_BROWSER to its path.",
            pytrace=False,
        )
    playwright = sync_playwright().start()
    atexit.register(playwright.stop)
    browser = playwright.chromium.launch(executable_path=path, args=_FLAGS)
    atexit.register(browser.close)
    return browser


@contextmanager
def open_page(url, *, width=1280, height=900, expected=(), touch=False):
    """Fails on a script's error, a dialog, or a console error without one of the `expected`."""
    context = _browser().new_context(viewport={"width": width, "height": height}, has_touch=touch)
    context.set_default_timeout(30_000)
    page, errors = context.new_page(), []
    page.asked = []
    page.on("request", lambda request: page.asked.append(request.url))
    page.on("pageerror", lambda error: errors.append(f"uncaught: {error}"))
    page.on("dialog", lambda dialog: (errors.append("a dialog"), dialog.dismiss()))
    page.on("console", lambda line: errors.append(line.text) if line.type == "error" else None)
    try:
        page.goto(url)
        yield page
    finally:
        context.close()
    unexpected = [error for error in errors if not any(words in error for words in expected)]
    assert not unexpected, unexpected


def position(group):
    """Where an SVG group has been moved to."""
    x, y = re.match(r"translate\((\S+) (\S+?)\)", group.get_attribute("transform")).groups()
    return float(x), float(y)
