"""A real headless Chromium."""

import contextlib
import shutil

from playwright.sync_api import expect, sync_playwright

from tests.support.commands import require


@contextlib.contextmanager
def chromium(namespace=None):
    require("chromium")
    expect.set_options(timeout=30_000)
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    with contextlib.ExitStack() as stack:
        with namespace.entered() if namespace else contextlib.nullcontext():
            playwright = stack.enter_context(sync_playwright())
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)


@contextlib.contextmanager
def checked_page(browser, width=1100, height=800, **options):
    """Fails the test on a script error, or on anything that the content security policy refuses."""
    page, errors = browser.new_page(viewport={"width": width, "height": height}, **options), []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: "Content Security" in message.text and errors.append(message.text))
    yield page
    page.close()
    assert not errors
