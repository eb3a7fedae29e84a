"""Draw docs/skill.png from the estimates.csv of `hybrid compare`."""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from hybrid.report.axes import BLUE, GREY, INK, log_axis

if __name__ == "__main__":
    table = pd.read_csv(sys.argv[1]).query("method == 'hybrid' and observed > 0")
    figure = Figure((8, 3.7), layout="constrained")
    titles = {"QP100": "100-year instantaneous peak", "7Q10": "7-day, 10-year low flow"}
    for axes, (name, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        rows = table[table["statistic"] == name]
        limits = max(rows["observed"].min(), 1e-3) / 2, rows["observed"].max() * 3
        axes.vlines(rows["observed"], rows["lower"].clip(limits[0]), rows["upper"], GREY, lw=0.3, label="90% interval")
        axes.plot(rows["observed"], rows["estimate"], "o", color=BLUE, markersize=2.2, label="hybrid")
        axes.plot(limits, limits, color=INK, linewidth=0.8)
        axes.set(xlim=limits, ylim=limits, title=title, xlabel="From the gauge (m³/s)", ylabel="Ungauged (m³/s)")
        for which in "xy":
            log_axis(axes, which)
    figure.axes[0].legend(frameon=False)
    figure.savefig(Path(__file__).parents[1] / "docs" / "skill.png", dpi=110)
