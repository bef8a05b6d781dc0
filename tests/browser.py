"""Headless Chromium, for the pages that users see."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

# No name resolves, so a page that needs the network breaks.
OFFLINE = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-quic"]


@contextmanager
def browser_page():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    program = next(found, None) or pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=OFFLINE)
        yield browser.new_page(viewport={"width": 1200, "height": 900})
        browser.close()
