"""Debian's Chromium, with no screen."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

WALL, PHONE = {"width": 1920, "height": 1080}, {"width": 390, "height": 844}


@contextmanager
def browsing(viewport=WALL, **options):
    """A page, whose `problems` are what the browser complained of, such as a breach of policy."""
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport=viewport, **options)
        page.problems = []
        page.on("console", lambda it: it.type == "error" and page.problems.append(it.text))
        page.on("pageerror", lambda it: page.problems.append(str(it)))
        page.on("dialog", lambda it: page.problems.append(it.message))
        try:
            yield page
        finally:
            browser.close()
