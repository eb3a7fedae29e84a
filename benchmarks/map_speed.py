"""Seconds from a gesture on the page of `hybrid map` to its answer, with the library us. The aim is 2 s.

The clock runs outside the browser, so it includes the gesture and the drawing. Needs the extra dev and Chromium.
"""

import statistics
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from time import perf_counter

ROOT = Path(__file__).parents[1]
sys.path += [str(ROOT / "tests"), str(ROOT / "tests" / "offline")]

# Latitude, longitude and km², across the country.
SITES = [
    (44.55, -72.5, 180),
    (39.6, -76.6, 40),
    (38, -90.5, 25),
    (31.5, -96.5, 600),
    (46, -122.4, 90),
    (39.2, -106.9, 60),
]
PAUSE = 5  # seconds in which a user finds the first outlet


def main() -> None:
    import loopback_only  # noqa: F401
    import map_page
    from browser import chromium
    from stand_ins import StandIns, listening

    times = defaultdict(list)

    def until(selector: str, present: bool = True) -> None:
        """Looks at every frame. Playwright's own waits look less and less often."""
        page.wait_for_function("([s, present]) => !!document.querySelector(s) === present", arg=[selector, present])

    def answered(gesture: str, start: float) -> None:
        until(".estimates tbody tr")
        times[f"{gesture}, to the numbers"].append(perf_counter() - start)
        until(".curve")
        times[f"{gesture}, to the curves"].append(perf_counter() - start)

    with tempfile.TemporaryDirectory() as folder, listening() as server, chromium() as browser:
        stand_ins, start = StandIns(server), perf_counter()
        with map_page.running_map(stand_ins, cwd=Path(folder)) as address, map_page.opened(browser, address) as page:
            times["Command, to the drawn map"].append(perf_counter() - start)
            page.wait_for_timeout(1000 * PAUSE)
            for number, (lat, lon, area) in enumerate(SITES):
                map_page.on_map(page, f"map => {{ map.setView([{lat}, {lon}], 9, {{animate: false}}) }}")
                map_page.fill(page, area=area)
                until(".estimates", present=False)
                page.wait_for_timeout(500)
                start = perf_counter()
                map_page.click(page, lat, lon)
                answered("Later click" if number else "First click", start)
            map_page.show(page, "Donors")
            for count in (1, 2, 3):
                start = perf_counter()
                page.locator(".donor-box").nth(count - 1).click()
                page.get_by_role("tab", name=f"{count} left out").wait_for()
                answered("Donor unticked", start)
            start = perf_counter()
            map_page.download(page, "Report", Path(folder))
            times["Report, to the saved file"].append(perf_counter() - start)
        if stand_ins.requests:
            sys.exit("The page was not offline.")
    print("| From | Times | Median (s) | Longest (s) |\n| --- | --- | --- | --- |")
    for name, seconds in times.items():
        print(f"| {name} | {len(seconds)} | {statistics.median(seconds):.2f} | {max(seconds):.2f} |")


if __name__ == "__main__":
    main()
