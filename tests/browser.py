"""Read a page as a user would."""

import io
import shlex
import shutil
from contextlib import chdir, contextmanager, redirect_stderr

import pytest

from osil._cli.main import main

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def opened(path, reloads=0, visits=()):
    """Also checks that it asks for no other file, logs no error, and fits a narrow screen."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    from playwright.sync_api import sync_playwright

    events = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_context().new_page()
        for event in ("console", "pageerror"):
            page.on(event, lambda message: events.append(str(message)))
        page.on("request", lambda r: r.url.startswith("data:") or events.append(r.url))
        page.goto(path.as_uri())
        yield page
        assert page.title() != "run"  # as a script among the users' names would set it
        page.set_viewport_size({"width": 375, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert events == [x.as_uri() for x in [path] * (1 + reloads) + [*visits]]


def choose(page, title):
    page.locator(".choose").filter(has=page.get_by_text(title, exact=True)).click()


def name(page, title, text):
    choose(page, title)
    page.fill("#name", text)
    page.press("#name", "Enter")


def saved(page, folder):
    """The page's command, for a browser that saves into this folder."""
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(folder / download.value.suggested_filename)
    return shlex.split(page.inner_text("#command").replace("~/Downloads/", ""))[1:]


def applied(words, folder):
    """What the command says."""
    with chdir(folder), redirect_stderr(io.StringIO()) as said:
        main(words)
    return said.getvalue()
