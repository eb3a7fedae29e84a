"""Every command and its settings, once. The command line and the scenario files are both made from this table.

Each key is an argument of the Python function of the same name. Nothing heavy may be imported here.
"""

from importlib import import_module
from typing import Any, NamedTuple


class Key(NamedTuple):
    """`kind` is text, path, integer, number or flag; texts, paths or pairs if it repeats; or a text's other forms."""

    name: str
    kind: str
    help: str
    required: bool = False
    positional: bool = False
    group: str = ""


class Command(NamedTuple):
    module: str
    function: str
    help: str
    keys: tuple[Key, ...]

    def call(self, **settings: Any) -> Any:
        return getattr(import_module(f"hybrid.api.{self.module}"), self.function)(**settings)


def _group(title: str, *keys: tuple[str, str, str]) -> tuple[Key, ...]:
    return tuple(Key(*key, group=title) for key in keys)


_READING = _group(
    "Reading files",
    ("unit", "pairs", "Unit of a file that states none, such as ft3/s, in or degF; or VARIABLE=UNIT."),
    ("column", "pairs", "Column to take, as NAME or VARIABLE=NAME."),
    ("station", "text", "Station to take from a file that has several."),
    ("date_format", "text", "Form of the dates, such as %d/%m/%Y."),
    ("decimal", "text", "Decimal mark: point or comma."),
    ("sheet", "text", "Sheet of a workbook."),
    ("duplicates", "text", "Value to keep of a repeated date: first, last or mean."),
)
_FITTING = _group(
    "Fitting",
    ("law", "text", "Law, or auto. Default: gev for floods, lognormal for low flows."),
    ("fit", "text", "lmoments, moments, mle, mle-prior or mixed-moments."),
    ("year_start", "integer", "First month of the year. Default: 10 for floods, 4 for low flows."),
    ("min_coverage", "number", "Share of its days that a year needs. Default: 0.95."),
    ("min_years", "integer", "Fewest years that a record needs. Default: 10."),
    ("ceiling", "number or text", "Ceiling of a tail model, as a share, or auto. Default: 0.6."),
)
_MODEL = ("model", "text", "Runoff model. Default: hsami.")
_CACHE = ("cache", "path", "Folder that keeps finished work between runs.")
_WORK = _group(
    "Computing",
    _MODEL,
    ("evaluations", "integer", "Most model runs for one calibration. Default: 10000."),
    ("threads", "integer", "Default: every core."),
    ("scheduler", "text", "Address of a Dask scheduler."),
    _CACHE,
)
_TERRAIN = _group(
    "Catchments (extra gis)",
    ("outlets", "path", "Table of outlets: id, lat, lon."),
    ("polygon", "path", "GeoJSON of your own catchments."),
    ("snap", "number", "Metres that a point may move to reach the stream. Default: 300, or three cells."),
    ("streams", "path", "GeoJSON of known streams, to burn in."),
    ("divides", "path", "GeoJSON of known divides, to wall up."),
    ("allow_edge", "flag", "Accept a catchment that touches the edge of the DEM."),
    ("raster", "named paths", "NAME=FILE: a descriptor, the basin mean of a raster."),
    ("classes", "named paths", "NAME=FILE for the share of each class, or NAME:41,42=FILE for that of some."),
    ("land_use", "path", "Raster for curve numbers: 1 agriculture, 2 forest, 3 grass, 4 water."),
    ("drainage", "path", "Raster of drainage classes A to D, as 1 to 4."),
    ("grid", "paths", "Gridded weather in NetCDF."),
    ("stations", "path", "Table of weather stations: id, lat, lon, elevation_m, weather."),
    ("interpolation", "text", "thiessen, inverse-distance (default) or kriging."),
    ("lapse_rate", "number", "°C for each km upwards. Default: -6.5."),
)
_WHAT_IF = _group(
    "Other weather",
    ("simulated_years", "integer", "Also read the flows from so many years of generated weather."),
    ("warming", "changes", "°C to add: one number, or twelve parted by commas. Repeat it for a grid."),
    ("precip_change", "changes", "Percent to add to precipitation, in the same form."),
    ("future_weather", "paths", "A climate model's future weather at the site."),
    ("baseline_weather", "paths", "The same model's past weather."),
)
_BULLETIN = _group(
    "Bulletin 17C (--law b17c)",
    ("threshold", "texts", "Perception threshold, as in 1890-1930=21000cfs."),
    ("low_outlier", "number or text", "Low-outlier threshold with its unit, or none. Default: by test."),
    ("regional_skew", "number", "Regional skew."),
    ("skew_mse", "number", "Its mean square error."),
)
OUT = Key("out", "path", "Output folder. Default: a new one under out/.")
SEED = Key("seed", "integer", "Seed of the random numbers. Default: 0.")
_STAT = Key("stat", "texts", "Statistic, such as Q100, 7Q10 or 30Q5:summer.", required=True)
_FILE = Key("file", "paths", "Flow file, in any format that is read.", True, True)
_REGION = Key("region", "path", "Folder of a region or of a donor library.", True, True)
_AREA, _LAT = (
    Key("area", "number", "Drainage area in km²."),
    Key("lat", "number", "Latitude in degrees north."),
)
_LON, _SITE = Key("lon", "number", "Longitude in degrees east."), Key("site", "text", "The site's id.")
_OUTPUT_UNIT = Key("output_unit", "text", "Unit of the results: m3/s (default), L/s, ft3/s or mm/day.")
_WEATHER = Key("weather", "paths", "Daily weather of the site.")
_FIX = Key("fix", "pairs", "PARAMETER=VALUE.")
_BOUNDS = Key("bounds", "pairs", "PARAMETER=LOW:HIGH.")
_METHODS = (
    Key(
        "method",
        "texts",
        "hybrid, hybrid-1993, index-flood, lmoments, regression, cca, cluster, roi, scaling or qdf.",
    ),
    Key("option", "pairs", "METHOD.OPTION=VALUE, as in hybrid-1993.donor=S01."),
    Key("screen", "flag", "Take no donor that fails the tests of independence and trend."),
)

# fmt: off
COMMANDS = {
    "demo": Command("demonstration", "demo", "Run the main job on a synthetic region.", (
        Key("landscape", "flag", "Also write a synthetic DEM and weather stations."), SEED, OUT)),
    "estimate": Command("estimation", "estimate", "Estimate design flows at an ungauged site.", (
        Key("donors", "name or path", "Region, donor library, or the shipped northeast-us.", required=True),
        _STAT, _WEATHER, _AREA, _LAT, _LON, _SITE,
        Key("descriptor", "pairs", "NAME=VALUE of a descriptor that the donors have."),
        Key("sites", "path", "Region whose sites are to be estimated."),
        Key("dem", "path", "Elevations, from which the catchment is outlined."),
        Key("flow", "paths", "A short record or spot gaugings at the site."),
        *_METHODS, _OUTPUT_UNIT, SEED, OUT, *_FITTING, *_READING, *_WORK, *_WHAT_IF, *_TERRAIN)),
    "compare": Command(
        "comparison", "compare", "Compare the methods on a region's gauges, leaving one out at a time.", (
        _REGION._replace(kind="name or path"), _STAT, *_METHODS, _OUTPUT_UNIT, SEED, OUT,
        *_FITTING, *_READING, *_WORK)),
    "calibrate": Command("calibration", "calibrate", "Calibrate a region's gauges into a donor library.", (
        _REGION,
        Key("objective", "texts", "flood, low-flow, least-squares (all three by default), nse or kge."),
        Key("optimiser", "text", "evolution (default), step, sce-ua or dds."),
        Key("period", "years", "Water years to calibrate on, as in 1982-1995."),
        Key("validation", "years", "Water years to hold out and score."),
        _FIX, _BOUNDS, SEED, OUT, *_READING, *_WORK)),
    "sensitivity": Command(
        "parameter_study", "sensitivity", "Rank the model's parameters at a site, or sample their uncertainty.", (
        _REGION, _SITE, Key("stat", "text", "Statistic to study, such as Q100."),
        Key("objective", "text", "Objective to study instead. Default: flood."),
        Key("method", "text", "sobol (default), morris or dream."),
        Key("runs", "integer", "Most model runs. Default: 50000, or 5000 for morris."),
        _FIX, _BOUNDS, Key(*_MODEL), SEED, OUT, *_FITTING, *_READING)),
    "frequency": Command("frequency_analysis", "frequency", "Estimate design flows from a gauge's own record.", (
        _FILE, _STAT, _AREA, _LAT,
        Key("positions", "text", "cunnane (default), chegodayev, weibull or gringorten."),
        Key("discharge", "flows", "A flow whose return period is wanted, as in 250m3/s."),
        Key("design_life", "number", "Years over which the risk is wanted."),
        _OUTPUT_UNIT, SEED, OUT, *_FITTING, *_BULLETIN, *_READING)),
    "peaks": Command(
        "peaks_over_threshold", "peaks", "Fit seasonal peaks over a threshold, at a gauge or over a region.", (
        _FILE._replace(help="Daily flow file, or a region."), _STAT._replace(required=False, help="Default: Q100."),
        Key("law", "text", "Of the exceedances: exponential, weibull or pareto. Default: exponential if it fits."),
        Key("season", "texts", "First day of a season, as MM-DD. Default: found from the peaks."),
        Key("base_level", "number or text", "A flow with its unit. Default: by the Poisson fit."),
        Key("separation", "integer", "Fewest days between two peaks."),
        Key("groups", "integer", "Groups of gauges in a region. Default: 4."),
        _AREA, Key("q2", "number or text", "2-year flood of an ungauged site, for its base level."),
        _LAT, _OUTPUT_UNIT, SEED, OUT, *_READING)),
    "qdf": Command("qdf_curves", "qdf", "Draw flow-duration-frequency curves at a gauge.", (
        _FILE._replace(required=False),
        Key("reference", "name or path", "menetreol, saint-floret, vaubarlet, force, or a reference.toml."),
        Key("vcn", "number or text", "VCN(2, 1), the 2-year lowest day."),
        Key("de", "number", "Characteristic duration De, in days."),
        _AREA, _LAT, _FITTING[2], _OUTPUT_UNIT, SEED, OUT, *_READING)),
    "simulate": Command("simulation", "simulation_result", "Run the model once, with every flow and store.", (
        _WEATHER._replace(required=True),
        Key("parameters", "name or path", "st-regis, raisin, a parameter file or a donor library.", required=True),
        _AREA._replace(required=True), _LAT,
        Key("donor", "text", "Gauge of the library whose parameters are taken."),
        Key("objective", "text", "Which of its calibrations."), _FIX, Key(*_MODEL), OUT, *_READING)),
    "inspect": Command("inspection", "inspect", "Show what is understood from a file or a region.", (
        _FILE._replace(help="File, files of one record, or region."), _AREA,
        OUT._replace(help="Output folder. Default: nothing is written."), *_READING)),
    "delineate": Command(
        "delineation", "delineate", "Outline catchments from a DEM, with their descriptors and weather.", (
        Key("dem", "path", "Raster of elevations in metres.", positional=True), _LAT, _LON,
        _AREA._replace(help="Known area in km², to choose among streams."), _SITE, OUT,
        Key(*_CACHE), *_TERRAIN, *_READING)),
}
# fmt: on
WITH_PROGRESS = ("demo", "estimate", "compare", "calibrate")
