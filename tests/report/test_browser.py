"""The reports in a real browser, at the width of a desktop and of a phone."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

pytestmark = pytest.mark.slow

SCROLLED = """[...document.querySelectorAll('main > .scroll')]
    .filter(table => table.scrollWidth > table.clientWidth + 1)
    .map(table => table.previousElementSibling.innerText)"""
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright:
        opened = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        yield opened
        opened.close()


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("fit", "flags", "has_lengths"),
    [
        pytest.param(
            "illinois_short", ["Simulated data", "NOT CONVERGED"], True, marks=pytest.mark.long
        ),
        pytest.param("illinois_map", ["Simulated data", "Mode only"], True, marks=pytest.mark.long),
        ("yellowtail_map", ["Mode only"], False),
    ],
)
def test_a_report_is_whole_offline(browser, request, tmp_path, fit, flags, has_lengths):
    (path,) = request.getfixturevalue(fit).report(tmp_path)
    assert path.stat().st_size < 10_000_000
    page, errors, requests = browser.new_page(offline=True), [], []
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda sent: requests.append(sent.url))
    page.goto(path.as_uri())

    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) >= 20
    assert min(widths) > 0
    links = page.evaluate("[...document.links].map(link => link.getAttribute('href'))")
    assert len(links) >= 5
    assert all(link.startswith("#") and page.locator(link).count() == 1 for link in links)
    assert ("Mean length" in page.inner_text("main")) == has_lengths
    for width, height in ((1280, 800), (375, 667)):
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        for flag in flags:
            assert page.locator(".flag", has_text=flag).first.bounding_box()["y"] < height / 2
    for width in (1400, 390):
        page.set_viewport_size({"width": width, "height": 800})
        page.locator("nav a").last.click()
        bar, heading = (page.locator(own).last.bounding_box() for own in ("nav", "h2"))
        assert bar["y"] == pytest.approx(0, abs=1)
        assert heading["x"] >= bar["width"] or heading["y"] >= bar["height"]
        assert page.evaluate("scrollY") > 5000
        # On a phone, only a grid of bare numbers may need scrolling sideways.
        scrolled = [
            own for own in page.evaluate(SCROLLED) if "Numbers at age" not in own or width > 390
        ]
        assert scrolled == []
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    page.close()
