"""The HTML report: what it holds, and its controls in a real browser."""

import io
import os
import shlex
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from helpers import blurred, shake, to_bytes
from PIL import Image
from playwright.sync_api import sync_playwright
from skimage import data

from deblur import deblur_files
from deblur.batch.report._command import _quote
from deblur_cli import main

PHOTO = to_bytes(blurred(data.coins()[:200, :240] / 255, shake(11))[0])
NAME = "-<img src=x onerror=alert(1)>'$(a)&.png" if os.name == "posix" else "b&.png"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("there is no Chromium")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def opened(browser):
    def opened():
        page.goto(Path("r.html").absolute().as_uri())
        return page

    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog))
    yield opened
    page.close()
    assert faults == []


def seen(view):
    return np.asarray(Image.open(io.BytesIO(view.screenshot())).convert("L"), float)


def distance(shown, pixels):
    """Apart from the line at either edge. A screenshot may begin a row early."""
    rows, cols = pixels.shape
    parts = (shown[top : top + rows - 1, 8 : cols - 8] for top in range(len(shown) - rows + 1))
    return min(np.abs(part - pixels[:-1, 8:-8]).mean() for part in parts)


def test_the_command_gives_what_the_controls_show(opened):
    Image.fromarray(PHOTO).save(Path("in", NAME))
    deblur_files("in", "out", report="r.html")
    page = opened()
    view, results = page.locator(".full .pair"), []
    page.locator(".full .split").fill("100")
    assert distance(seen(view), PHOTO) < 3
    page.locator(".full .split").fill("0")
    for number, amount in (1, "1"), (1, "0.4"), (page.locator("[type=radio]").count(), "1"):
        page.locator("[type=radio]").nth(number - 1).check()
        page.locator(".amount").fill(amount)
        program, *words = shlex.split(page.locator("code").inner_text())
        assert (program, words[-4:]) == ("deblur", ["--candidate", str(number), "--amount", amount])
        assert main(words) == 0
        with Image.open(Path("out", NAME)) as written:
            results.append((seen(view), np.asarray(written)))
    distances = np.array([[distance(shown, b) for _, b in results] for shown, _ in results])
    assert (distances.argmin(1).tolist(), distances.diagonal().max() < 3.5) == ([0, 1, 2], True)


def test_a_large_picture_is_shown_whole_and_at_full_size_and_an_unchanged_one_has_its_guess(opened):
    Image.fromarray(np.tile(PHOTO, (3, 5))).save("in/large.png")
    Image.fromarray(data.coins()).save("in/sharp.png")
    deblur_files("in", "out", report="r.html")
    page = opened()
    large, sharp = (page.locator("article", has_text=name) for name in ("large.png", "sharp.png"))
    for view, width in (".whole", 575), (".full", 720):
        large.locator(view).scroll_into_view_if_needed()
        for image in large.locator(f"{view} img").all():
            assert image.evaluate("async i => (await i.decode(), i.naturalWidth)") == width
    assert large.locator(".full .pair").bounding_box()["width"] == 720
    assert "only a guess" in sharp.text_content()
    assert sharp.locator("code").text_content().endswith("--candidate 1 --amount 1")
    page.check("#doubtful")
    assert not sharp.is_visible()


def test_the_doubtful_come_first_and_names_stay_text():
    Image.fromarray(PHOTO).save(Path("in", NAME))
    Path("in/z.png").write_text("hello")
    deblur_files("in", "out", kernel=shake(11), report="out/r.html")
    sources, text, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda _, attributes: sources.append(dict(attributes).get("src"))
    parser.handle_data = text.append
    parser.feed(Path("out/r.html").read_text("utf-8"))
    assert [each for each in text if each.endswith(".png")] == [
        str(Path("in", n)) for n in ("z.png", NAME)
    ]
    assert [each[:11] for each in sources if each] == ["data:image/"] * 3


@pytest.mark.parametrize("kept", [True, False])
def test_the_report_of_a_resumed_run_shows_every_picture(kept):
    for name in "a.png", "b.png":
        Image.fromarray(PHOTO).save(Path("in", name))
        deblur_files("in", "out", kernel=shake(11), report="r.html", skip_existing=True)
        page = Path("r.html").read_text("utf-8")
        if not kept:
            Path("r.html").unlink()
    assert (page.count('class="near"'), page.count('alt="the blur"')) == (2, 1 + kept)


@pytest.mark.skipif(not shutil.which("bash"), reason="needs a shell")
@pytest.mark.parametrize("word", [NAME, "two\nlines", "caf\udce9 `id`", 'süß  \\ "!'])
def test_a_shell_reads_a_quoted_word_as_it_was(word):
    assert subprocess.check_output(["bash", "-c", f"printf %s {_quote(word)}"]) == os.fsencode(word)
