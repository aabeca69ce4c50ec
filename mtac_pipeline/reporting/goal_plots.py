"""The gap over time, schedules and routes, as SVG text."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.collections import PolyCollection

from mtac_pipeline.reporting.findings import label
from mtac_pipeline.reporting.plots import (
    GUIDE,
    as_svg,
    canvas,
    colors_of,
    light_colors,
    plain,
    solver_line,
    time_scale,
)
from mtac_pipeline.reporting.run_folder import StoredRun

_GAP_TICKS = (0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1)
_MOST_NAMED_PLACES = 100
_MOST_LABELLED = 45
"""A bar is labelled if no more than this many like it would fill the width."""


def gap_over_time(run: StoredRun) -> str:
    gaps, colors, limit = run.summary["gaps"], colors_of(run), run.summary["config"]["limits"]["seconds"]
    figure, [axes] = canvas(11.0, 4.2)
    time_scale(axes, "x", [limit, *(seconds for curve in gaps["curves"].values() for seconds, _ in curve)])
    for name, curve in gaps["curves"].items():
        points = [(axes.get_xlim()[0], 1.0), *curve]
        seconds, means = zip(*points, (limit, points[-1][1]), strict=True)
        style: dict[str, Any] = solver_line(name, colors) | {
            "marker": "o",
            "markersize": 4,
            "markevery": [-1],
        }
        axes.step(seconds, means, where="post", label=label(name), **style)
    proved = gaps["proved"].get("learned")
    # A mean over fewer instances could not be compared with the curves.
    if proved and proved["instances"] == gaps["instances"]:
        diamond: dict[str, Any] = {"color": colors["learned"], "markerfacecolor": "none", "markersize": 9}
        axes.plot([limit], [proved["mean"]], "D", label="Learned, proved gap", **diamond)
    axes.axvline(limit, color=GUIDE, linestyle=":", linewidth=1, label="Time limit")
    axes.set_yscale("symlog", linthresh=_GAP_TICKS[1], linscale=0.5)
    axes.set_yticks(_GAP_TICKS, [f"{100 * tick:g}%" for tick in _GAP_TICKS])
    axes.set(xlabel="Total time", ylabel="Mean gap", ylim=(-_GAP_TICKS[1] / 5, 1.3))
    return as_svg(figure, loc="outside right upper")


def gantt(schedule: dict[str, Any]) -> str:
    rows = schedule["rows"]
    figure, [axes] = canvas(12, 1.0 + 0.45 * len(rows))
    every = [bar for _, bars in rows for bar in bars]
    colors = dict(zip(sorted({bar[2] for bar in every}), light_colors(), strict=False))
    span = max(start + length for start, length, *_ in every) - min(bar[0] for bar in every)
    boxes, fills = [], []
    for at, (_, bars) in enumerate(rows):
        levels = _levels(bars)
        height = 0.8 / (max(levels, default=0) + 1)
        for (start, length, group, text), level in zip(bars, levels, strict=True):
            top, end = at - 0.4 + level * height, start + length
            boxes.append([(start, top), (end, top), (end, top + height), (start, top + height)])
            fills.append(colors[group])
            if length * _MOST_LABELLED * 2 >= span * len(text) and height > 0.25:
                axes.text(
                    start + length / 2, top + height / 2, plain(text), ha="center", va="center", fontsize=8
                )
    axes.add_collection(PolyCollection(boxes, facecolors=fills, edgecolors="#555555", linewidths=0.5))
    axes.margins(x=0.01)
    axes.set_yticks(range(len(rows)), [plain(name[-30:]) for name, _ in rows])
    axes.set(xlabel="Time", ylim=(len(rows) - 0.5, -0.5))
    axes.grid(axis="y", visible=False)
    return as_svg(figure)


def _levels(bars: Sequence[Sequence[Any]]) -> list[int]:
    """Bars that overlap are drawn one under another. They come in order of start."""
    ends, levels = list[int](), []
    for start, length, *_ in bars:
        levels.append(next((level for level, end in enumerate(ends) if end <= start), len(ends)))
        ends[levels[-1] : levels[-1] + 1] = [start + length]
    return levels


def route_map(found: dict[str, Any]) -> str:
    points, depots, routes = np.array(found["points"]), found["depots"], found["routes"]
    across, up = np.ptp(points, axis=0)
    figure, [axes] = canvas(12, min(max(12 * up / (across or 1), 3), 7.5))
    is_sparse = len(points) <= _MOST_NAMED_PLACES
    for at, route in enumerate(routes):
        color = mpl.colormaps["tab10"](at % 10) if at % 20 < 10 else mpl.colormaps["tab20b"](at % 10 * 2)
        served = route[1:-1] if depots else route
        axes.plot(*points[served].T, "o-", color=color, markersize=5 if is_sparse else 2, linewidth=1.4)
        # The legs at the depot are faint, or on a large map they would hide the rest.
        for leg in (route[:2], route[-2:]):
            axes.plot(*points[leg].T, color=color, linewidth=1, alpha=0.7 if is_sparse else 0.25)
        start, end = points[route[:2]]
        arrow = {"arrowstyle": "-|>", "color": color, "shrinkA": 0, "shrinkB": 0, "linewidth": 0}
        axes.annotate(
            "", start + 0.7 * (end - start), start + 0.69 * (end - start), arrowprops=arrow, size=14
        )
    left_out = sorted(set(range(len(points))).difference(depots, *routes))
    axes.plot(*points[left_out].T, "o", color=GUIDE, markerfacecolor="none", markersize=5)
    axes.plot(*points[depots].T, "s", color="black", markersize=9, zorder=4)
    for at in range(len(points)) if is_sparse else ():
        text = plain(found["labels"][at][-16:])
        axes.annotate(text, points[at], (5, 5), textcoords="offset points", fontsize=8)
    axes.set_aspect("equal", adjustable="datalim")
    if "axes" in found:
        axes.set(xlabel=plain(found["axes"][0][-40:]), ylabel=plain(found["axes"][1][-40:]))
    else:
        axes.set_axis_off()
    return as_svg(figure)
