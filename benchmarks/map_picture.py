"""Draws docs/map.png: the page of `hybrid map`, after a click in Vermont. Needs the extra dev and Chromium."""

import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).parents[1]
sys.path += [str(ROOT / "tests"), str(ROOT / "tests" / "offline")]


def main() -> None:
    import loopback_only  # noqa: F401
    import map_page
    from browser import chromium
    from stand_ins import StandIns, listening

    picture = ROOT / "docs" / "map.png"
    with (
        tempfile.TemporaryDirectory() as folder,
        listening() as server,
        map_page.running_map(StandIns(server), cwd=Path(folder)) as address,
        chromium() as browser,
        map_page.opened(browser, address, width=1280, height=784) as page,
    ):
        map_page.on_map(page, "map => { map.setView([43.9, -72.2], 7, {animate: false}) }")
        map_page.fill(page, area=180)
        map_page.click(page, 44.55, -72.5)
        page.wait_for_selector(".curve")
        page.evaluate("document.activeElement.blur()")
        page.wait_for_timeout(2000)
        page.screenshot(path=picture)
    Image.open(picture).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(picture, optimize=True)


if __name__ == "__main__":
    main()
