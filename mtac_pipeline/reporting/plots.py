"""The report's figures, as SVG text."""

import io
import itertools
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.colors import hsv_to_rgb, to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mtac_pipeline.reporting.findings import label
from mtac_pipeline.reporting.run_folder import StoredRun
from mtac_pipeline.support.quoting import printable

# The Okabe-Ito colours, which stay distinct under colour blindness.
_COLORS = {
    "learned": "#0072B2",
    "cp_sat": "#D55E00",
    "cp_sat_parallel": "#E69F00",
    "untuned": "#777777",
    "default": "#56B4E9",
    "python_constraint": "#009E73",
    "min_conflicts": "#CC79A7",
}
_OTHER_COLORS = ("#000000", "#8C6D31", "#6A3D9A", "#A6A600", "#B2182B", "#1B7837")
_LIGHT_COLORS = ("#56B4E9", "#E69F00", "#3FBF95", "#CC79A7", "#F0E442", "#9C8ADE", "#E8825A")
GUIDE = "#444444"
_DOTS: dict[str, Any] = {"marker": "o", "markersize": 4}


def colors_of(run: StoredRun) -> dict[str, str]:
    spare = itertools.cycle(_OTHER_COLORS)
    return {name: _COLORS.get(name) or next(spare) for name in run.totals}


def light_colors() -> Iterator[str]:
    """Any number, the most distinct first. Dark text can be read on each."""
    yield from _LIGHT_COLORS
    yield from (to_hex(mpl.colormaps["tab20"](at)) for at in (1, 3, 5, 7, 9, 11, 13, 17, 19))
    for at in itertools.count():
        yield to_hex(tuple(hsv_to_rgb((at * 0.382 % 1, (0.55, 0.35)[at % 2], (1, 0.92, 0.84)[at % 3]))))


def plain(text: str) -> str:
    """Matplotlib would read a user's dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")


def _tick(seconds: float, _position: object = None) -> str:
    return f"{seconds:g} s" if seconds >= 1 else f"{seconds * 1e3:g} ms"


def canvas(width: float, height: float, columns: int = 1, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """Its panels, row after row. Those of several rows share one horizontal scale."""
    figure = Figure(figsize=(width, height), layout="constrained")
    panels = list(figure.subplots(rows, columns, sharex=rows > 1, squeeze=False).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e6e6", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, panels


def solver_line(name: str, colors: dict[str, str]) -> dict[str, Any]:
    return {"color": colors[name], "linewidth": 2.4 if name == "learned" else 1.4}


def count_scale(axes: Axes, **scale: float) -> None:
    axes.set_yscale("symlog", **scale)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{count:,.0f}"))


def time_scale(axes: Axes, which: str, times: list[float], sparse: bool = False) -> None:
    """Logarithmic, and at least a decade wide, so that it always has a labelled tick."""
    low, high = min(times) / 1.6, max(times) * 1.6
    axes.set(**{f"{which}scale": "log", f"{which}lim": (min(low, high / 12), high)})
    axis = axes.xaxis if which == "x" else axes.yaxis
    if high / low < (30 if sparse else 300):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(_tick))
    axis.set_minor_formatter(NullFormatter())


def as_svg(figure: Figure, **legend: Any) -> str:
    """With any options for a legend, it gets one, by default underneath."""
    if legend:
        figure.legend(**{"loc": "outside lower center", "frameon": False, "fontsize": 9} | legend)
    text = io.StringIO()
    with mpl.rc_context({"svg.hashsalt": "mtac"}):
        figure.savefig(text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    return text.getvalue()[text.getvalue().index("<svg") :]


def cactus(run: StoredRun) -> str:
    figure, [axes] = canvas(6.0, 4.8)
    limit, colors = run.summary["config"]["limits"]["seconds"], colors_of(run)
    for name in run.totals:
        times = sorted(row.seconds for row in run.rows_of(name) if row.answered)
        style: dict[str, Any] = solver_line(name, colors) | {"marker": ".", "markersize": 4}
        axes.plot(range(1, len(times) + 1), times, label=label(name) + ("" if times else ": none"), **style)
    axes.axhline(limit, color=GUIDE, linestyle=":", linewidth=1, label="Time limit")
    time_scale(axes, "y", [limit, *(row.seconds for row in run.rows)])
    axes.set(xlabel="Instances answered", ylabel="Time for one instance")
    axes.set_xlim(0, run.totals["learned"]["attempted"] + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return as_svg(figure, ncols=2)


def scatter(run: StoredRun, rival: str) -> str:
    figure, [axes] = canvas(6.0, 4.8)
    pairs = list(zip(run.rows_of(rival), run.rows_of("learned"), strict=True))
    times = [row.seconds for pair in pairs for row in pair]
    for which in "xy":
        time_scale(axes, which, times)
    ends = axes.get_xlim()
    axes.plot(ends, ends, color=GUIDE, linewidth=1, label="Equal time")
    tenths = [end / 10 for end in ends]
    axes.plot(ends, tenths, color=GUIDE, linewidth=0.8, linestyle="--", label="Learned 10 times faster")
    for both, marker, color, words in (
        (True, "o", _COLORS["learned"], "Both answered"),
        (False, "x", _COLORS["cp_sat"], "One or both ran out"),
    ):
        points = [
            (one.seconds, other.seconds) for one, other in pairs if (one.answered and other.answered) == both
        ]
        if points:
            across, up = zip(*points, strict=True)
            axes.scatter(across, up, s=22, marker=marker, color=color, alpha=0.7, label=words)
    axes.set(xlabel=label(rival), ylabel=label("learned"))
    return as_svg(figure, ncols=2)


def conflicts_over_time(run: StoredRun) -> str:
    figure, [axes] = canvas(11.0, 3.8)
    colors, times = colors_of(run), list[float]()
    for name, curves in run.summary["conflicts"].items():
        style: dict[str, Any] = _DOTS | {"color": colors[name], "linewidth": 1, "alpha": 0.75}
        for number, curve in enumerate(curves):
            seconds, counts = [max(point[0], 1e-6) for point in curve], [point[1] for point in curve]
            axes.plot(seconds, counts, markevery=[-1], label=None if number else label(name), **style)
            times += seconds
    time_scale(axes, "x", times)
    count_scale(axes, linthresh=2)
    axes.set(xlabel="Search time", ylabel="Conflicts", ylim=(-0.2, 1.5 * max(2, axes.get_ylim()[1])))
    return as_svg(figure, loc="outside right upper")


def learning_curve(run: StoredRun) -> str:
    learning = run.summary["learning"]
    steps = [*learning["curve"], learning["curve"][-1] | {"seconds": learning["seconds"]}]
    seconds, costs = [step["seconds"] for step in steps], [step["mean_cost"] for step in steps]
    curves = {"Training instances solved (%)": [100 * step["solved"] / step["instances"] for step in steps]}
    if optimises := steps[0].get("mean_objective") is not None:
        names = run.solver.spec.objective.names if run.solver.spec.objective else ()
        curves[f"Mean {plain(names[0]) if names else 'objective'}"] = [
            step["mean_objective"] for step in steps
        ]
    else:
        curves["Mean time on them"] = costs
    figure, panels = canvas(12, 3.2, 2)
    for axes, (title, values) in zip(panels, curves.items(), strict=True):
        axes.step(seconds, values, where="post", color=_COLORS["learned"], markevery=slice(0, -1), **_DOTS)
        axes.set(xlabel="Seconds of learning", ylabel=title, xlim=(0, max(seconds) * 1.02))
    panels[0].set_ylim(0, 104)
    if not optimises:
        time_scale(panels[1], "y", costs)
    return as_svg(figure)


def times_by_setting(times: dict[str, list[float]]) -> str:
    figure, [axes] = canvas(11.0, 1.2 + 0.35 * len(times))
    for row, seconds in enumerate(times.values()):
        axes.scatter(seconds, [row] * len(seconds), color=_COLORS["learned"], alpha=0.7)
    axes.set_yticks(range(len(times)), [plain(name[-70:]) for name in times], fontsize=9)
    axes.set(ylim=(len(times) - 0.5, -0.5))
    time_scale(axes, "x", [second for seconds in times.values() for second in seconds])
    return as_svg(figure)
