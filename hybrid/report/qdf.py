"""The report of `qdf`."""

import pandas as pd

from hybrid.report.base import Report
from hybrid.report.frequency_plots import qdf_curves
from hybrid.report.page import Block, Section, Table
from hybrid.studies.qdf.reference_files import reference_bytes
from hybrid.studies.qdf.study import Findings

_VARIABLES = {
    "vcn": "VCN, the lowest mean flow over the duration",
    "qcn": "QCN, the lowest flow not exceeded over the duration",
}
_FLOODS = "Highest mean flow over the duration: the converging model (lines) and a GEV law for each duration (points)."


def present(found: Findings) -> Report:
    unit, own = found.unit.name, found.at_gauge

    def converted(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(
            observed=table["observed"] * found.scale, modelled=table["modelled"] * found.scale, unit=unit
        )

    descriptors, low = pd.DataFrame([_descriptors(found)]), converted(found.low_flows)
    tables = {"descriptors": descriptors, "low_flow_qdf": low}
    if own is not None:
        tables["estimates"] = found.unit.convert(own.estimates, {own.gauge.id: own.gauge.area})
        tables["flood_qdf"] = converted(own.floods)
    has_floods = own is not None and bool(own.floods["modelled"].notna().any())
    dry = low[(low["variable"] == "vcn") & (low["years"] == "dry")]
    reference = _wide(dry, "modelled", f"{found.model.name} reference model", "VCN")
    answer = [Table(descriptors), Table(reference, f"Dry years by the {found.model.name} reference model")]
    if own is not None:
        answer[:0] = [
            Table(_wide(dry, "observed", "gauge", "VCN"), "The gauge's own low flows, in dry years"),
            Table(_wide(tables["flood_qdf"], "modelled", "gauge", "flood"), "The gauge's own flood curves"),
        ]
    return Report(
        title=f"QdF curves of {own.gauge.title if own else 'site'}",
        provenance=found.provenance,
        tables=tables,
        printed=[table.frame for table in answer],
        sections=lambda: [
            Section("Answer", [*answer]),
            Section("Low flows", _low_flow_plots(found, low)),
            Section("Floods", [qdf_curves(tables["flood_qdf"], unit, _FLOODS)] if has_floods else []),
        ],
        files=lambda: {"reference.toml": reference_bytes(model)} if (model := found.own_reference()) else {},
    )


def _wide(table: pd.DataFrame, column: str, source: str, name: str) -> pd.DataFrame:
    wide = table.pivot(index="duration", columns="return_period", values=column)
    wide = wide.rename(columns=lambda period: f"{name}, T = {period:g}").reset_index()
    wide.insert(0, "source", source)
    return wide.assign(unit=table["unit"].iloc[0])


def _descriptors(found: Findings) -> dict[str, object]:
    if (own := found.at_gauge) is None:
        return {"reference": found.model.name, "de_days": found.de}
    return {
        "site": own.gauge.id,
        "vcn_2_1": found.index * found.scale,
        "unit": found.unit.name,
        "de_days": found.de,
        "s_1": own.deviation,
        "reference": found.model.name,
        **{f"nash_{name}_percent": value for name, value in own.nash.items()},
        "flood_delta_days": own.convergence.delta,
        "flood_growth_delta_days": own.convergence.growth_delta,
        "flood_exponent": own.convergence.exponent,
    }


def _low_flow_plots(found: Findings, table: pd.DataFrame) -> list[Block]:
    blocks: list[Block] = []
    for name, meaning in _VARIABLES.items():
        rows = table[table["variable"] == name]
        if rows["in_range"].any():
            caption = (
                f"{meaning}: the {found.model.name} reference model within its range (lines) and the gauge (points)."
            )
            within = rows.assign(modelled=rows["modelled"].where(rows["in_range"]))
            blocks.append(qdf_curves(within, found.unit.name, caption))
    return blocks
