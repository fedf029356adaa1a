"""Headless Chromium, for the tests of pages."""

import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


def watch(page, origin):
    """A list that gathers script errors, dialogs, and requests that leave the origin."""
    faults = []
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog), dialog.dismiss()))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda sent: sent.url.startswith(origin) or faults.append(sent.url))
    return faults


def check_it_fits_a_phone(page):
    wide = page.viewport_size
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function(
        "() => document.documentElement.scrollWidth <= innerWidth", timeout=20_000
    )
    page.set_viewport_size(wide)


def traces(page, chart):
    """The named series of a chart."""
    series = page.evaluate("id => document.getElementById(id).data", chart)
    return {trace["name"]: trace for trace in series}
