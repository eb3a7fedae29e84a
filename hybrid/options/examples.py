"""One example of each command, for `--help` and for its function's docstring. Their files are those of the demo."""

from typing import NamedTuple


class Example(NamedTuple):
    shell: str
    python: str


_FLOW = "demo/region/flow/S01.csv"
_WEATHER = "demo/region/weather/culvert.csv"
_DEM, _OUTLETS = "demo/landscape/dem.tif", "demo/landscape/outlets.csv"

EXAMPLES = {
    "demo": Example("--out demo", 'out="demo"'),
    "estimate": Example(
        "--donors us --lat 39.6 --lon -76.6 --area 40 --stat QP100 --stat 7Q10",
        '"us", ["QP100", "7Q10"], lat=39.6, lon=-76.6, area=40',
    ),
    "compare": Example("demo/region --stat Q100", '"demo/region", "Q100"'),
    "calibrate": Example("demo/region --out library", '"demo/region", out="library"'),
    "sensitivity": Example(
        "demo/region --site S01 --stat Q100 --method morris", '"demo/region", site="S01", stat="Q100", method="morris"'
    ),
    "frequency": Example(
        f"{_FLOW} --stat Q100 --distribution gumbel",
        '[212, 148, 305, 176, 260, 131, 198, 420, 167, 233], "QP50", unit="m3/s", flow_kind="instantaneous"',
    ),
    "peaks": Example(f"{_FLOW} --stat Q100", f'"{_FLOW}", "Q100"'),
    "qdf": Example(_FLOW, f'"{_FLOW}"'),
    "simulate": Example(
        f"--weather {_WEATHER} --parameters raisin --area 180 --lat 46", f'"{_WEATHER}", "raisin", area=180, lat=46'
    ),
    "inspect": Example("demo/region", '"demo/region"'),
    "delineate": Example(f"{_DEM} --outlets {_OUTLETS}", f'"{_DEM}", outlets="{_OUTLETS}"'),
    "run": Example("study.toml", '"study.toml"'),
    "read_region": Example("", '"demo/region"'),
    "fetch": Example("peaks usgs:01134500 --out moose", '"peaks", "usgs:01134500", out="moose"'),
    "map": Example("--donors us", ""),
}
