"""Values and records that deserve a second look."""

import numpy as np

from hybrid.core.arrays import runs
from hybrid.core.errors import listing
from hybrid.core.series import AnnualSeries, FlowRecord, Series, Weather
from hybrid.core.sites import Basin
from hybrid.core.units import discharge_to_depth

FLAT_DAYS = 30
# Just past the records of the world.
POSSIBLE = {"precip": (0, 2000), "pet": (0, 50), "tmin": (-90, 60), "tmax": (-90, 60), "tmean": (-90, 60)}
_MOST_LOSS_MM = 1700  # a year's evaporation in a wet tropical forest
_LEAST_RUNOFF_HUMID = 0.08


def labels(record: FlowRecord, mask: np.ndarray) -> str:
    return listing(np.array(record.labels)[mask] if isinstance(record, AnnualSeries) else record.dates[mask], 4)


def impossible(record: FlowRecord) -> np.ndarray:
    low, high = POSSIBLE.get(record.variable, (0, np.inf))
    return (record.values < low) | (record.values > high)


def suspects(record: FlowRecord) -> list[str]:
    """Doubts that one series raises by itself."""
    found = []
    if (bad := impossible(record)).any():
        what = "outside what the weather can be" if record.variable in POSSIBLE else "negative"
        found.append(f"{bad.sum()} values of {record.variable} are {what} ({labels(record, bad)}).")
    if isinstance(record, Series):
        same = (np.diff(record.values) == 0) & (record.values[1:] != 0)
        starts, stops = runs(same)
        if (long := stops - starts + 1 >= FLAT_DAYS).any():
            shown = (
                f"{b - a + 1} days from {record.start + a}" for a, b in zip(starts[long], stops[long], strict=True)
            )
            found.append(f"{record.variable} stays flat for {listing(shown, 3)}.")
    if record.station.regulated:
        found.append("the river is regulated; these methods are for natural flow.")
    for flag in ("doubtful", "less than", "greater than", "urbanised", "accumulated"):
        if flag in record.flags:
            found.append(
                f'{record.flags[flag].sum()} values of {record.variable} are flagged "{flag}" and used as they are.'
            )
    return found


def runoff_doubt(runoff: np.ndarray, precip: np.ndarray, temperature: float) -> str | None:
    """Why runoff and precipitation, in mm on the same days, cannot both be right; None if they can."""
    both = ~np.isnan(runoff) & ~np.isnan(precip)
    if both.sum() < 365:
        return None
    out, into = runoff[both].mean() * 365.25, precip[both].mean() * 365.25
    # Turc's (1954) evaporating power of the air, in mm a year: rain far above it has to run off.
    power = 300 + 25 * max(temperature, 0) + 0.05 * max(temperature, 0) ** 3
    if out > into:
        cause = "runoff is above precipitation"
    elif into - out > _MOST_LOSS_MM or (into > power and out < _LEAST_RUNOFF_HUMID * into):
        cause = "too little runs off for so wet a climate"
    else:
        return None
    return (
        f"the water balance is implausible: {cause} ({out:,.0f} against {into:,.0f} mm a year). "
        "Check the units of flow and precipitation, and the area."
    )


def balance_doubt(basin: Basin) -> str | None:
    weather: Weather | None = basin.site.weather
    if weather is None or not isinstance(basin.flow, Series):
        return None
    runoff = discharge_to_depth(basin.flow.over(weather.start, len(weather)), basin.site.area_km2)
    doubt = runoff_doubt(runoff, weather.precip, float(np.mean(weather.tmin + weather.tmax)) / 2)
    return doubt and f"Gauge {basin.id}: {doubt}"
