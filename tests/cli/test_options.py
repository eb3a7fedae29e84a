"""One field makes an option of all three doors."""

import inspect
from dataclasses import KW_ONLY, dataclass
from typing import Annotated

import pytest

import hybrid
from hybrid.api.calling import taking
from hybrid.core.remarks import Remark, Severity, Subject, arranged
from hybrid.options.fields import Help
from hybrid.options.forms import Texts
from hybrid.options.groups import Seeded


@dataclass(frozen=True)
class PipeOptions(Seeded):
    stat: Annotated[Texts, Help("Statistic.")]
    _: KW_ONLY
    diameter: Annotated[float, Help("Diameter.", "metres")] = 1.2


@taking(PipeOptions)
def pipe(options) -> PipeOptions:
    """Size a pipe."""
    return options


def test_a_field_becomes_a_documented_keyword():
    assert str(inspect.signature(pipe)) == "(stat, *, diameter=1.2, seed=0)"
    assert "diameter : a number\n    Diameter, in metres. Default: 1.2." in pipe.__doc__
    assert pipe("Q10", diameter=0, seed=None) == PipeOptions("Q10", diameter=0, seed=0)
    with pytest.raises(hybrid.InputError, match='Did you mean "diameter"'):
        pipe("Q10", diametre=2)
    with pytest.raises(TypeError):
        pipe("Q10", 2)


def test_the_three_doors_give_one_result(cli, folder, write, tmp_path):
    flow = folder / "flow" / "S01.csv"
    hybrid.frequency(flow, ["Q10", "Q50"], design_life=30, law="gumbel", out="python")
    cli("frequency", flow, "--stat", "Q10", "--stat", "Q50", "--design-life", 30, "--law", "gumbel", "--out", "flags")
    keys = f"file = '{flow}'\nstat = ['Q10', 'Q50']\ndesign_life = 30\nlaw = 'gumbel'\nout = 'keys'"
    cli("run", write(f"command = 'frequency'\n{keys}", "study.toml"))
    (table,) = {(tmp_path / name / "estimates.csv").read_text() for name in ("python", "flags", "keys")}
    assert ",gumbel," in table and ",risk," in table


def test_a_warning_points_at_the_callers_line(folder):
    with pytest.warns(hybrid.HybridWarning, match="far beyond") as caught:
        hybrid.frequency(folder / "flow" / "S01.csv", "Q1000")
    assert {warning.filename for warning in caught} == {__file__}


def test_doubts_about_the_answer_come_before_those_about_files():
    remarks = [
        Remark(Severity.WARNING, Subject.FILE, "a gap"),
        Remark(Severity.NOTE, Subject.FILE, "read as CSV"),
        Remark(Severity.NOTE, Subject.METHOD, "by L-moments"),
        Remark(Severity.WARNING, Subject.SITE, "far away"),
        Remark(Severity.WARNING, Subject.FILE, "a gap"),
    ]
    assert arranged(remarks) == (["far away", "a gap"], ["by L-moments"], ["read as CSV"])
