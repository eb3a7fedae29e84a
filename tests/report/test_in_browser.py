"""Every kind of report in a real Chromium: on a desk, on a telephone and on paper."""

import io
import unicodedata

import pytest
from browser import chromium, tab
from support import QUICK, ROOT, culvert

import hybrid

pytestmark = pytest.mark.slow
TEXT = {"title": "<script>alert(1)</script>", "project": "W" * 70, "author": '"><img src="http://127.0.0.1:1/x">'}
LOW_FLOWS = ["7Q10", "7Q2", "1Q10", "30Q5", "7Q10:summer", "FD95", "MEAN:aug"]
PEAKS = [212, 148, 305, 176, 260, 131, 198, 420, 167, 233, 189, 351]
MANY = [f"Q{period}" for period in range(2, 62)]
STUDIES = {
    "far": lambda **o: hybrid.estimate("us", "QP100", lat=46, lon=6, area=2, force=True, unit_system="us", **o),
    "low": lambda **o: hybrid.estimate("us", LOW_FLOWS, lat=44.5, lon=-72.1, area=180, **o),
    "long": lambda folder, library, **o: hybrid.estimate(library, MANY, **culvert(folder) | {"area": 1}, **o),
    "sites": lambda folder, library, **o: hybrid.estimate(library, ["Q100", "7Q10"], sites=folder, **o),
    "survey": lambda culverts, **o: hybrid.estimate("us", ["QP100", "7Q10"], sites=culverts, unit_system="us", **o),
    "compare": lambda library, **o: hybrid.compare(library, "Q100", method=["hybrid", "index-flood", "roi"], **o),
    "calibrate": lambda folder, **o: hybrid.calibrate(folder, evaluations=QUICK // 4, **o),
    "inspect": lambda folder, **o: hybrid.inspect(folder, **o),
    "library": lambda **o: hybrid.inspect("us", **o),
    "sensitivity": lambda folder, **o: hybrid.sensitivity(folder, site="S01", method="morris", runs=420, **o),
    "frequency": lambda folder, **o: hybrid.frequency(folder / "flow" / "S01.csv", ["Q1000", "7Q10", "FD95"], **o),
    "permit": lambda folder, **o: hybrid.frequency(folder / "flow" / "S01.csv", LOW_FLOWS, area=1200, lat=46, **o),
    "bulletin": lambda **o: hybrid.frequency(PEAKS, "QP500", law="b17c", unit="cfs", flow_kind="instantaneous", **o),
    "peaks": lambda folder, **o: hybrid.peaks(folder / "flow" / "S01.csv", "Q100", **o),
    "seasons": lambda folder, **o: hybrid.peaks(folder, "Q100", **o),
    "qdf": lambda folder, **o: hybrid.qdf(folder / "flow" / "S01.csv", **o),
    "posterior": lambda folder, **o: hybrid.sensitivity(folder, site="S01", method="dream", runs=700, **o),
    "cases": lambda **o: hybrid.run(ROOT / "scenarios" / "gauged-low-flows.toml", **o),
    "fetch": lambda services, **o: hybrid.fetch("stations", lat=46, lon=-72, unit_system="us", **o),
    "simulate": lambda folder, **o: hybrid.simulate(culvert(folder)["weather"], "raisin", area=180, lat=46, **o),
    "delineate": lambda landscape, **o: hybrid.delineate(landscape / "dem.tif", outlets=landscape / "outlets.csv", **o),
}
# What sticks out of the page. On a screen, a table may scroll inside its own frame.
OVERFLOWING = """paper => [...document.querySelectorAll('body *')]
    .filter(item => paper || !item.closest('.scroll > *'))
    .filter(item => item.getBoundingClientRect().right > document.documentElement.clientWidth + 1)
    .map(item => item.outerHTML.slice(0, 80))"""
A4_TEXT_WIDTH = 688  # pixels


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture
def landscape(tmp_path):
    pytest.importorskip("rasterio")
    from hybrid.studies.synthetic import write_demo_files

    write_demo_files(tmp_path / "demo", landscape=True)
    return tmp_path / "demo" / "landscape"


@pytest.fixture
def culverts(write):
    rows = [f"C{n},{35 + n / 20},{-110 + n / 4},{n + 1}" for n in range(120)]
    return write("\n".join(["id,lat,lon,area_km2", *rows, f"{TEXT['title']},north,-72,5"]))


def squeezed(text):
    """Letters alone, since a PDF has its own spaces and ligatures."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text)))


@pytest.mark.parametrize("name", STUDIES)
def test_a_report_fits_and_page_one_stands_alone(name, browser, request, tmp_path):
    pypdf, code = pytest.importorskip("pypdf"), STUDIES[name].__code__
    inputs = {each: request.getfixturevalue(each) for each in code.co_varnames[: code.co_argcount]}
    STUDIES[name](**inputs, **TEXT, out=tmp_path / "out")
    with tab(browser, "about:blank") as page:
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(address := (tmp_path / "out" / "report.html").as_uri())
        for width in (1000, 390):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(OVERFLOWING, False) == []
        assert page.inner_text("h1") == TEXT["title"]
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0) && !document.scripts.length")
        warnings = page.locator(".front .warning li").all_inner_texts()
        assert warnings or name not in ("far", "long", "frequency", "bulletin")
        page.emulate_media(media="print")
        page.set_viewport_size({"width": A4_TEXT_WIDTH, "height": 800})
        assert page.evaluate(OVERFLOWING, True) == []
        assert all(part.is_visible() for part in page.locator("details + :not(.screen)").all())
        captions = page.locator(".front figcaption").all_inner_texts()
        for paper in ("A4", "Letter"):
            sheets = pypdf.PdfReader(io.BytesIO(page.pdf(format=paper))).pages
            first = squeezed(sheets[0].extract_text())
            assert [text for text in ("Warnings", *warnings, *captions) if squeezed(text) not in first] == []
            assert len(sheets) <= 5 or name not in ("low", "permit")
        assert [url for url in asked if not url.startswith("data:")] == [address]
