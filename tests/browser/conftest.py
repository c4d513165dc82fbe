import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import program, serving

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
expect.set_options(timeout=45_000)


@pytest.fixture(scope="module")
def browser():
    executable = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=[*QUIET, "--no-first-run"])


@contextmanager
def visit(browser, address, **options):
    """A console error or a request to any other host fails the test."""
    faults = []
    # By default a zone far from UTC, in which a date taken for a moment would show as the day before.
    with browser.new_context(base_url=address, **{"timezone_id": "Pacific/Honolulu"} | options) as context:
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message))
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "request", lambda one: one.url.startswith((address, "blob:", "data:")) or faults.append(one.url)
        )
        yield page
    # Browsers log every refusal, even one that the page expects and shows at its field.
    assert [
        fault
        for fault in faults
        if not re.search("status of 422|/nowhere", f"{fault} {getattr(fault, 'location', '')}")
    ] == []


@pytest.fixture
def site(settings):
    """The address of a server of the test's own, with workers."""
    with serving(settings) as (_server, client):
        yield str(client.base_url)


@pytest.fixture
def page(browser, site):
    with visit(browser, site) as page:
        yield page
