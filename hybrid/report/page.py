"""The report as one HTML page that needs no network. Every text is escaped, and each figure is an inert image."""

import base64
import io
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    """A `folded` table is closed until the reader opens it."""

    frame: pd.DataFrame
    caption: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Plot:
    draw: Callable[["Figure"], None]
    caption: str
    size: tuple[float, float] = (7.5, 3.8)


@dataclass(frozen=True)
class Items:
    texts: Sequence[str]
    style: str = ""
    folded: str = ""


Block = str | Table | Plot | Items


@dataclass
class Section:
    title: str
    blocks: list[Block] = field(default_factory=list)


def shown(value: object) -> str:
    """A cell as a reader wants it: three or four significant digits, and no exponent for usual sizes."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float | np.floating) and math.isnan(value)):
        return "–"
    if not isinstance(value, float | np.floating):
        return str(value)
    size = abs(float(value))
    return f"{value:,.0f}" if 999.5 <= size < 1e9 else f"{value:.3g}" if size < 100 else f"{value:.4g}"


def image(plot: Plot) -> str:
    import matplotlib
    from matplotlib.figure import Figure

    style: Any = {"font.size": 9, "text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}
    style |= {"svg.fonttype": "none", "svg.hashsalt": "hybriids", "grid.color": "#e3e6ea", "legend.frameon": False}
    style |= {"axes.axisbelow": True, "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"]}
    buffer = io.BytesIO()
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text, with its own fonts
        figure = Figure(plot.size)
        # Fixed margins, in inches: matplotlib's own layout would draw each figure twice.
        width, height = plot.size
        figure.subplots_adjust(0.85 / width, 0.55 / height, 1 - 0.2 / width, 1 - 0.3 / height, 0.32, 0.45)
        plot.draw(figure)
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def _view(block: Block) -> dict[str, object]:
    if isinstance(block, Table):
        frame = block.frame
        numeric = [
            pd.api.types.is_numeric_dtype(kind) and not pd.api.types.is_bool_dtype(kind) for kind in frame.dtypes
        ]
        rows = [list(zip(map(shown, row), numeric, strict=True)) for row in frame.itertuples(index=False)]
        heads = [(str(name).replace("_", " "), right) for name, right in zip(frame.columns, numeric, strict=True)]
        return {
            "kind": "table",
            "heads": heads,
            "rows": rows,
            "caption": block.caption,
            "folded": block.folded or len(rows) > 45,
        }
    if isinstance(block, Plot):
        return {"kind": "plot", "source": image(block), "caption": block.caption, "width": round(block.size[0] * 110)}
    if isinstance(block, Items):
        return {"kind": "items", "texts": block.texts, "style": block.style, "folded": block.folded}
    return {"kind": "text", "text": block}


def render(title: str, sections: Sequence[Section], synthetic: bool, footer: str) -> bytes:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    template = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    views = [(section.title, [_view(block) for block in section.blocks]) for section in sections if section.blocks]
    return template.render(title=title, sections=views, synthetic=synthetic, footer=footer).encode()
