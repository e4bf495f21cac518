import re
import shutil
from contextlib import contextmanager

import pytest

CHROMIUM_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
REFUSAL = re.compile(r"Failed to load resource: the server responded with a status of (\d+)")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    executable = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert executable, "these tests need Chromium on PATH"
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=CHROMIUM_FLAGS)


@pytest.fixture
def tenant(server):
    return server.new_tenant()


@pytest.fixture
def admin(server, tenant):
    return server.client("ada", tenant=tenant, admin=True)


@pytest.fixture
def refusals():
    """The statuses that a test expects its page to be refused with."""
    return set()


@pytest.fixture
def page(open_page, server):
    with open_page(server) as page:
        yield page


@pytest.fixture
def open_page(browser, refusals):
    return lambda server, *origins: watched_page(browser, server, refusals, origins)


@contextmanager
def watched_page(browser, server, refusals, origins):
    """Fails the test on any script error, policy violation, unexpected refusal or request to an origin but those."""
    faults = []

    def note(message):
        refusal = REFUSAL.match(message.text)
        if message.type == "error" and not (refusal and int(refusal[1]) in refusals):
            faults.append(f"{message.text} ({message.location['url']})")

    def is_expected(url):
        return any(origin in url for origin in (server.url, *origins))

    context = browser.new_context(base_url=server.url, viewport={"width": 1280, "height": 800})
    context.add_init_script("addEventListener('securitypolicyviolation', (e) => console.error(e.violatedDirective))")
    page = context.new_page()
    context.on("console", note)
    context.on("weberror", lambda fault: faults.append(str(fault.error)))
    context.on("request", lambda request: is_expected(request.url) or faults.append(request.url))
    yield page
    context.close()
    assert faults == []
