"""Fixtures that open pages in Chromium."""

import os
import shutil

import pytest


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if found is None:
        (pytest.fail if os.environ.get("LOBSTER_ASSESS_NO_SKIPS") else pytest.skip)("there is no chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@pytest.fixture
def opened(browser):
    """Opens a page offline, and holds it to what every page must do."""
    context = browser.new_context(offline=True, viewport={"width": 800, "height": 900})

    def open_page(path):
        page, faults = context.new_page(), []
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url[:80]))
        page.goto(path.as_uri())
        assert faults == []
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0 && image.alt)")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert page.evaluate("[...document.links].every(link => document.querySelector(link.hash))")
        assert not {"nan", "None", "inf"} & set(page.text_content("body").split())
        return page

    yield open_page
    context.close()
