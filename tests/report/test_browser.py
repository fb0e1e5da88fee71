"""The report in Chromium, with the network off."""

import io
import re
import shutil
from contextlib import contextmanager

import unvartop_fenicsx as uv

import numpy as np
import pytest
from PIL import Image

playwright = pytest.importorskip("playwright.sync_api")
pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
TEXT = "</script><img src=x onerror=alert(1)> & <!--"


@contextmanager
def opened(run):
    """It must raise no error, and ask for no other file."""
    troubles, address = [], (run.path / "report.html").as_uri()
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--enable-unsafe-swiftshader"])
        page = browser.new_context(viewport={"width": 900, "height": 1200}, offline=True).new_page()
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("request", lambda asked: asked.url == address or asked.url[:5] == "data:" or troubles.append(asked.url))
        page.goto(address)
        page.wait_for_selector("body.interactive")
        yield page
    assert not troubles


def seen(page):
    return np.array(Image.open(io.BytesIO(page.locator("canvas").screenshot())).convert("RGB"))


def beam(dim):
    space = uv.Box((100, 0, 0)[:dim], (140, 20, 10)[:dim])
    loads = [
        uv.LoadCase([uv.Force("xmax", force[:dim])], name=name)
        for name, force in {"down": (0, -300, 0), TEXT: (-900, 0, 0)}.items()
    ]
    stated = {"space": space, "supports": [uv.Support("xmin")], "loads": loads, "thickness": 10 if dim == 2 else None}
    return uv.compliance(uv.Grid.around(space, 2.5), uv.Elastic(70e3, 0.33, density=2.7e-9), **stated)


@pytest.mark.slow
def test_every_control_changes_the_view(tmp_path, pictures):
    run = uv.run(beam(3), uv.Schedule(0.4, 2), tmp_path, name=TEXT)
    assert (tmp_path / "report.html").stat().st_size < 3e6
    with opened(run) as page:
        assert page.inner_text("h1") == page.title() == TEXT == page.inner_text("[name=case] option[value='1']")
        assert "verified" in page.inner_text(".verdict") and f"{1 - run.part.fraction:.0%}" in page.inner_text(
            ".headlines"
        )
        first = seen(page)

        def drag():
            page.hover("canvas")
            page.mouse.down()
            page.hover("canvas", position={"x": 100, "y": 100})
            page.mouse.up()

        actions = [
            lambda: page.select_option("[name=case]", label=TEXT),
            lambda: page.select_option("[name=field]", label="buckling mode"),
            lambda: page.fill("[name=deform]", "1"),
            lambda: page.check("[name=domain]"),
            lambda: page.uncheck("[name=marks]"),
            lambda: page.fill("[name=cut]", "0.5"),
            lambda: page.select_option("[name=axis]", label="z"),
            lambda: page.select_option("[name=step]", label="1"),
            drag,
            lambda: page.mouse.wheel(0, 500) or page.wait_for_timeout(300),
            lambda: page.click("[name=reset]"),
        ]
        before = first
        for number, action in enumerate(actions):
            action()
            assert (before != (before := seen(page))).any(), number
        assert (first == (255, 0, 200)).all(axis=2).any()  # the ring round the hot spot

        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        page.emulate_media(media="print")
        assert page.is_visible(".still") and not page.is_visible("canvas")


@pytest.mark.slow
def test_pointing_at_a_checked_set_up_tells_the_place(tmp_path, pictures):
    with opened(uv.check(beam(2), tmp_path)) as page:
        page.uncheck("[name=marks]")
        rows, columns = np.nonzero(np.ptp(seen(page), axis=2) > 30)
        page.hover("canvas", position={"x": float(columns.mean()), "y": float(rows.mean())})
        place = re.match(r"\((.*), (.*)\) +stress", page.inner_text("output")).groups()
        assert np.array(place, float) == pytest.approx([120, 10], abs=0.7)
