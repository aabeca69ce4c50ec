"""Figures on how a mixture was learned."""

from statistics import fmean
from typing import Any

from matplotlib.ticker import MaxNLocator

from mtac_pipeline.reporting.plots import GUIDE, as_svg, canvas
from mtac_pipeline.search.choosing.mixture import BENCHMARKS, Member

_COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_KINDS = ((False, "Variable advisors"), (True, "Value advisors"))


def _short(name: str) -> str:
    """Matplotlib would read a pair of dollar signs as mathematics."""
    return (name if len(name) <= 38 else f"{name[:18]}…{name[-19:]}").replace("$", r"\$")


def _heaviest_first(profile: dict[str, list[float]], for_values: bool) -> list[str]:
    names = (name for name in profile if Member(name, ()).orders_values == for_values)
    return sorted(names, key=lambda name: -fmean(profile[name]))


def weights_over_time(learned: dict[str, Any]) -> str:
    history, (figure, panels) = learned["history"], canvas(12, 4.6, 2)
    problems = range(1, len(history) + 1)
    restarts = [at for at, step in enumerate(history, start=1) if step["restarted"]]
    failed = [at for at, step in enumerate(history, start=1) if step["status"] in ("unknown", "failed")]
    for axes, (for_values, title) in zip(panels, _KINDS, strict=True):
        colors = iter(_COLORS)
        for name in _heaviest_first(learned["profile"], for_values):
            weights = [fmean(step["weights"][name]) for step in history]
            if name in BENCHMARKS:
                axes.plot(problems, weights, color="#000000", linestyle=":", label="Benchmark")
            elif color := next(colors, None):
                axes.plot(problems, weights, color=color, label=_short(name), zorder=3)
            else:
                axes.plot(problems, weights, color="#c8c8c8", linewidth=0.7)
        for number, at in enumerate(restarts):
            words = None if number else "Full restart"
            axes.axvline(at + 0.5, color=GUIDE, linestyle="--", linewidth=1, label=words)
        words = "Unsolved" if failed else None
        axes.scatter(failed, [0] * len(failed), marker="x", color="#B00020", s=18, zorder=4, label=words)
        axes.set(title=title, xlabel="Training problems", ylabel="Weight")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=2, frameon=False, fontsize=8)
    return as_svg(figure)


def final_profile(learned: dict[str, Any], used: set[str]) -> str:
    profile = learned["profile"]
    groups = [_heaviest_first(profile, for_values) for for_values, _ in _KINDS]
    figure, panels = canvas(12, 1.2 + 0.19 * max(map(len, groups)), 2)
    for axes, names, (_, title) in zip(panels, groups, _KINDS, strict=True):
        colors = [
            "#000000" if name in BENCHMARKS else _COLORS[0] if name in used else "#b8b8b8" for name in names
        ]
        axes.barh(range(len(names)), [fmean(profile[name]) for name in names], color=colors, height=0.7)
        axes.set_yticks(range(len(names)), map(_short, names), fontsize=8)
        axes.set(title=title, xlabel="Weight", ylim=(max(map(len, groups)) - 0.4, -0.6))
    return as_svg(figure)
