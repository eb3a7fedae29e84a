"""What a column means, and what it must never be taken for. The samples written here have invented values."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import read, says, yearly

import hybrid
from hybrid.io.reading.files import read_series
from hybrid.io.reading.headings import read_heading
from hybrid.io.reading.options import ReadOptions


def table(header, row, days=3):
    return header + "\n" + "".join(f"2001-01-{day + 1:02d},{row}\n" for day in range(days))


@pytest.mark.parametrize(
    ("meaning", "names"),
    [
        ("flow", "Abfluss|Durchfluß [l/s]|Caudal medio|Portata|Vazão|Vannføring|Q|Débit Côte-Nord (m3/s)|flow (m/s)"),
        ("precip", "Niederschlagshöhe (mm)|Precipitación|Precipitazione|precip 24 hours|PRECTOTCORR|pr (m s-1)"),
        ("tmax", "Lufttemperatur Maximum|Temperatura máxima|Temperatura massima (°C)"),
        ("level", "Wasserstand|Nivel (m)|Livello|Cota|gage_ht|H|peak stage|peak (ft)|crest (m)|flow level (m)"),
        (
            "count",
            "precipitation_hours|rain (h)|Regendauer|precipitation_probability_max (%)|Days of temperature",
        ),
        ("not air", "Wassertemperatur|temp. agua (°C)|water_temp_max|dewpoint_temperature_2m_min|Wtemp|T2M_RANGE"),
        ("velocity", "flow velocity (m/s)|Vitesse"),
    ],
)
def test_the_vocabulary(meaning, names):
    assert {name: read_heading(name).meaning for name in names.split("|")} == dict.fromkeys(names.split("|"), meaning)


@pytest.mark.parametrize(
    "content",
    [
        "Datum;Abfluss (m³/s)\n1. März 2001;1,5\n2. März 2001;2,5\n",
        "Fecha;Caudal (m3/s)\n1 de marzo de 2001;1,5\n2 de marzo de 2001;2,5\n",
        "Anno;Mese;Giorno;Portata (m3/s)\n2001;3;1;1,5\n2001;3;2;2,5\n",
        "Ano;Mês;Dia;Vazão (m3/s)\n2001;março;1;1,5\n2001;março;2;2,5\n",
        'date,"Discharge, cubic meters per second (Mean)"\n2001-03-01,1.5\n2001-03-02,2.5\n',
        "day_obs,flow_m3s,last_modified\n36951,1.5,2020-01-01\n36952,2.5,2020-01-02\n",
        "date,Q\n#,m³/s\n2001-03-01,1.5\n2001-03-02,2.5\n",
        "date,flow_min_m3s,flow_mean_m3s,flow_max_m3s\n2001-03-01,1,1.5,3\n2001-03-02,1,2.5,3\n",
        "id,date,flow_m3s\n1,2001-03-01,1.5\n2,2001-03-02,2.5\n3,2001-03-03,\n",
        "date,kind,value,unit\n2001-03-01,Stage,7,m\n2001-03-01,Discharge,1.5,m3/s\n2001-03-02,Discharge,2.5,m3/s\n",
        "date,series,flow_m3s\n2001-03-01,level,7\n2001-03-01,flow,1.5\n2001-03-02,flow,2.5\n",
        "date,value,unit\n2001-03-01,7,ft\n2001-03-01,1.5,m3/s\n2001-03-02,2.5,m3/s\n",
        "date,type,flow_m3s\n2001-03-01,P,1.5\n2001-03-02,A,2.5\n",
        "Flow (m3/s)\nmonth," + ",".join(map(str, range(1, 32))) + "\n03/2001,1.5,2.5\n",
        "Débit (m3/s)\nannée,jour,janv,févr,mars\n2001,1,,,1.5\n2001,2,,,2.5\n2001,30,,-999,\n",
    ],
)
def test_other_ways_to_write_two_days_of_flow(write, content):
    (flow,) = read(write(content))
    assert (flow.variable, str(flow.start), list(flow.values)) == ("flow", "2001-03-01", [1.5, 2.5])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (table("date,stage", 1), {"column": "stage", "unit": "m3/s"}, "water level"),
        (table("date,reading (cm)", 1), {"column": "flow=reading (cm)"}, "water level"),
        (table("date,variable,value", "level,1"), {"column": "flow=value", "unit": "m3/s"}, "water level"),
        (table("date,precipitation_hours", 1), {"column": "precip=precipitation_hours", "unit": "mm"}, "duration"),
        (table("date,water_temp_c", 1), {"column": "tmean=water_temp_c"}, "not the temperature of the air"),
        (table("date,flow_m3s,gauge_reading", ",7"), {"unit": "m3/s"}, '"flow_m3s" is empty'),
        (table("date,quality code", 1), {"unit": "m3/s"}, "no column holds"),
        (table("date,param,value", "7,1") + "2001-01-04,8,1\n", {"unit": "m3/s"}, "meaning of '7', '8'"),
        ("date,flow_m3s\n2001-01,1\n2001-02,1\n", {}, "dates are months"),
        ("year,day,jan,feb\n2001,29,1,2\n2001,30,1,\n", {"unit": "m3/s"}, "line 2.*month 2, day 29"),
    ],
)
def test_no_option_turns_something_else_into_flow_or_weather(write, content, options, message):
    with pytest.raises(hybrid.InputError, match=message):
        read(write(content), **options)


def test_a_dataset_of_levels_is_no_flow():
    days = {"time": pd.date_range("2001-01-01", periods=3)}
    for attrs in ({"units": "m"}, {"units": "ft"}, {"long_name": "water level"}):
        with pytest.raises(hybrid.InputError, match="water level"):
            hybrid.frequency(xr.DataArray([1.0, 2, 3], days, name="z", attrs=attrs), "Q10", unit="m3/s")


def test_a_label_chooses_rows_and_a_temperature_beside_a_level_is_the_rivers(write):
    labelled = table("date,param,value", "7,1") + "2001-01-04,8,5\n"
    assert list(read(write(labelled), column="flow=8", unit="m3/s")[0].values) == [5]
    assert [s.variable for s in read(write(table("date,level_m,flow_m3s,temp_c", "1,2,3")))] == ["flow"]


@pytest.mark.parametrize(
    ("header", "instantaneous"),
    [
        ("year,peak_m3s", True),
        ("year,Instantaneous maximum (m3/s)", True),
        ("année,débit de pointe (m3/s)", True),
        ("Jahr,HQ (m3/s)", True),
        ("Annual peak flows\nyear,flow_m3s", True),
        ("year,peak daily flow (m3/s)", False),
        ("Highest daily means\nyear,peak_m3s", False),
        ("Creek near Pikes Peak\nyear,max_m3s", False),
    ],
)
def test_a_yearly_column_says_which_kind_of_flow_it_holds_and_an_option_overrules_it(write, header, instantaneous):
    path = write(f"{header}\n2001,4\n2002,5\n2003,6\n")
    assert read(path)[0].instantaneous == instantaneous
    assert ("taken as instantaneous" in read(path)[0].origin.notes[-1]) == instantaneous
    assert [read(path, flow_kind=kind)[0].instantaneous for kind in ("daily", "instantaneous")] == [False, True]


def test_peaks_are_not_raised_again_and_give_no_volume(write, cli):
    floods = yearly(np.random.default_rng(0).gumbel(100, 30, 30))
    plain, peak = hybrid.frequency(floods, ["Q100", "QP100"], area=50).estimates["estimate"]
    daily = hybrid.frequency(floods, "QP100", area=50, flow_kind="daily")
    assert (peak, daily.estimates["estimate"][0]) == pytest.approx((plain, plain * (1 + 2.66 * 50**-0.3)))
    assert says(daily, "taken as the highest daily flow")
    for name in ("1V100", "3QX100"):
        with pytest.raises(hybrid.InputError, match=f"instantaneous flows, which cannot give {name}"):
            hybrid.frequency(floods, name)
    path = write(floods.rename(columns={"peak_m3s": "max_m3s"}).to_csv(index=False))
    assert "instantaneous peak" in cli("frequency", path, "--stat", "QP100", "--flow-kind", "instantaneous").output


def test_the_kind_of_flow_cannot_contradict_the_file(write):
    with pytest.raises(hybrid.InputError, match="says that its flows are instantaneous"):
        read(write("site_no,peak_dt,peak_va\n1,2001-04-02,30\n"), flow_kind="daily")
    with pytest.raises(hybrid.InputError, match="one flow a year"):
        read(write(table("date,flow_m3s", 1)), flow_kind="instantaneous")


@pytest.mark.parametrize("spelling", ["%Y %m %d", "%d %m %Y", "%Y %j", "42 %Y %m %d"])
def test_headerless_days_are_days(write, spelling):
    days = pd.date_range("2001-01-20", periods=30)
    content = "".join(f"{day.strftime(spelling)} {i}.5\n" for i, day in enumerate(days))
    (flow,) = read(write(content), unit="m3/s", column=f"column {len(spelling.split()) + 1}")
    assert (flow.variable, str(flow.start), flow.values[-1]) == ("flow", "2001-01-20", 29.5)


def test_day_and_month_are_settled_by_the_whole_file(write):
    found = read(write("station,date,flow_m3s\nA,03/04/2001,1\nB,13/04/2001,2\n"))
    assert [str(item.start) for item in found] == ["2001-04-03", "2001-04-13"]


def test_the_decimal_mark_is_settled_by_the_whole_file(write):
    found = read(write("station;date;flow_m3s\nA;2001-04-03;1,500\nB;2001-04-03;2,500.5\n"))
    assert [item.values[0] for item in found] == [1500, 2500.5]


def test_a_day_without_a_date_costs_one_row(write):
    (flow,) = read(write(table("date,flow_m3s", 1, 20).replace("2001-01-05", "NA")))
    assert (np.isnan(flow.values).sum(), "line 6" in flow.origin.warnings[0]) == (1, True)


def test_negative_codes_are_not_counted(write):
    result = hybrid.inspect(write(table("date,flow_m3s", 2) + "2001-01-04,-1\n"))
    assert result.tables["series"][["n_valid", "mean"]].iloc[0].tolist() == [3, 2]
    assert says(result, "negative (2001-01-04), and count as missing")
    rain = hybrid.inspect(write(table("date,precip_mm", 2) + "2001-01-04,-8\n")).tables["series"]
    assert rain[["n_valid", "mean"]].iloc[0].tolist() == [3, 2]


def test_an_error_cell_is_named(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Data")
    for row in [("date", "flow_m3s"), *((f"2001-01-0{i}", "#DIV/0!" if i == 2 else i) for i in range(1, 6))]:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    (flow,) = read(tmp_path / "book.xlsx")
    assert (np.isnan(flow.values[1]), "B3 #DIV/0!" in flow.origin.warnings[0]) == (True, True)


def test_values_that_failed_noaas_checks_are_missing_and_settle_no_unit(write):
    rows = [
        f'USC00999999,2001-01-{d:02d},0.5,{"67.2" if d == 2 else "9.5"},",{"X" * (d == 2)},7"\n' for d in range(1, 29)
    ]
    as_csv = "STATION,DATE,PRCP,TMAX,TMAX_ATTRIBUTES\n" + "".join(rows)
    as_dly = "USC00999999200102TMAX   95     672 X " + "   95   " * 26 + "-9999   " * 3 + "\n"
    by_day = "".join(f"USC00999999,200101{d:02d},TMAX,95,,{'X' * (d == 2)},7,\n" for d in range(1, 29))
    for content in (as_csv, as_dly, by_day):
        tmax = read(write(content))[-1]
        np.testing.assert_array_equal(tmax.values, [9.5, np.nan] + [9.5] * 26)
        assert "failed NOAA's quality checks" in tmax.origin.notes[0] + tmax.origin.notes[-1]


def test_rain_without_snow_is_doubted_where_it_freezes(write):
    doubts = [read(write(table("date,rain_mm,tmin_c,tmax_c", f"1,{low},3")))[0].origin.warnings for low in (-9, 1)]
    assert ["snowfall" in "".join(texts) for texts in doubts] == [True, False]


HOURS = pd.date_range("2001-01-01 01:00", periods=24 * 30, freq="h", name="time")


def showers(seed):
    """Amounts of the hour that ends at each time."""
    rng = np.random.default_rng(seed)
    wet = np.repeat(rng.random(len(HOURS) // 3) < 0.3, 3)
    return pd.Series(rng.gamma(0.7, 1.5, len(HOURS)).round(2) * wet, HOURS, name="precip_mm")


@given(st.integers(0, 1000), st.sampled_from(["24h", "12h", "3650D"]), st.sampled_from([1, 3]))
def test_a_running_total_gives_the_rain_that_fell(seed, period, step):
    rain = showers(seed)
    running = rain.groupby((HOURS - HOURS[0]) // pd.Timedelta(period)).cumsum()[step - 1 :: step]
    (found,) = read(running)
    np.testing.assert_allclose(found.values[1:30], rain.to_numpy().reshape(30, 24).sum(axis=1)[1:], atol=1e-6)


@given(st.integers(0, 1000), st.sampled_from(["1h", "6h", "12h", "24h"]))
def test_amounts_are_never_taken_for_a_running_total(seed, step):
    rain = showers(seed).shift(-1, "h").resample(step).sum()
    assert np.nansum(read(rain)[0].values) == pytest.approx(rain.sum())


def test_a_total_that_runs_over_the_year():
    amounts = np.arange(400) % 4 * 2.5
    (found,) = read(pd.Series(amounts.cumsum(), pd.date_range("2001-01-01", periods=400), name="precip_mm"))
    np.testing.assert_allclose(found.values[1:], amounts[1:])
    assert "running total" in found.origin.warnings[0]


def test_hourly_totals_of_a_reanalysis_end_at_their_time_and_may_not_be_sampled():
    rain = showers(0)
    array = xr.DataArray(rain / 1000, name="tp", attrs={"units": "m", "GRIB_stepType": "accum"})
    np.testing.assert_allclose(read(array)[0].values[:30], rain.to_numpy().reshape(30, 24).sum(axis=1))
    for sampled in (array[5::6], (rain / 1000).rename("total_precipitation (m)")[2::3]):
        with pytest.raises(hybrid.InputError, match=r"total of 1 h, but they are . h apart"):
            read(sampled)


def bounded(ends, span, values, unit="mm"):
    bounds = np.column_stack([ends - pd.Timedelta(span), ends])
    variables = {"pr": ("time", values, {"units": unit}), "limits": (("time", "two"), bounds)}
    return xr.Dataset(variables, {"time": ("time", ends, {"bounds": "limits"})})


def test_time_bounds_say_which_day_a_value_belongs_to():
    for first in ("2001-01-02", "2001-01-02 09:00", "2001-01-01 18:00"):
        (found,) = read(bounded(pd.date_range(first, periods=3), "1D", [1e-8, 2e-8, 3e-8], "m s-1"))
        assert (str(found.start), found.values[0]) == ("2001-01-01", pytest.approx(0.864))
    (found,) = read(bounded(pd.date_range("2001-01-01 06:00", periods=8, freq="6h"), "6h", [1.0, 0, 2, 4, 0, 0, 0, 8]))
    assert list(found.values) == [7, 8]
    for step, span, message in (("6h", "1h", "6 h apart"), ("24h", "1h", "24 h apart"), ("30D", "30D", "30 days")):
        with pytest.raises(hybrid.InputError, match=message):
            read(bounded(pd.date_range("2001-01-01", periods=8, freq=step), span, np.ones(8)))


@pytest.mark.parametrize("daily_mm", [0.003, 40])
def test_a_yearly_total_that_no_climate_has_is_refused(daily_mm):
    days = pd.date_range("2001-01-01", periods=400)
    precip = pd.Series(days.day % 2 * 2 * daily_mm, days, name="precip_mm")
    with pytest.raises(hybrid.InputError, match="no river's climate has"):
        read(precip)
    assert "no river's climate has" in read_series(precip, ReadOptions(force=True))[0].origin.warnings[0]


def test_samples_that_cover_no_day_are_said_not_to():
    with pytest.raises(hybrid.InputError, match="precip is sub-daily, and its values cover no whole day"):
        read(showers(0)[HOURS.hour < 6])
