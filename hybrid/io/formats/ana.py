"""Brazil's HidroWeb (ANA): a row a month and a column a day. A month may come both raw and checked."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from hybrid.core.series import FlowRecord
from hybrid.io.reading.columns import read_columns
from hybrid.io.reading.dialect import Dialect
from hybrid.io.reading.source import Source
from hybrid.io.reading.table import read_table

NAME = "ANA HidroWeb"
_DIALECT = Dialect(
    NAME,
    units={"flow": "m3/s", "precip": "mm"},
    meanings={"chuva": "precip"},
    flags={"estimated": "^2$", "doubtful": "^3$", "dry": "^4$"},
    order="dmy",
    daily=True,
)


def recognises(source: Source) -> bool:
    return source.has_header("estacaocodigo", "(vazao|cota|chuva)01")


def read(source: Source) -> Iterator[FlowRecord]:
    table = read_table(source, lambda keys: "estacaocodigo" in keys)
    table = table.without_footer(table.need("data"))
    # Checked (2) comes before raw (1), and a daily mean (1) before a reading at one hour (0).
    ranks = pd.Series(table.cells(table.find("nivelconsistencia")) + table.cells(table.find("mediadiaria"))).rank()
    months = table.columns[table.need("estacaocodigo")] + " " + table.columns[table.need("data")]
    best = (ranks == ranks.groupby(months).transform("max")).to_numpy()
    if not best.all():
        note = f"{(~best).sum()} rows give way to the checked daily means of the same month."
        table = replace(table.take(best), notes=(*table.notes, note))
    return read_columns(table.with_decimals(), _DIALECT)
