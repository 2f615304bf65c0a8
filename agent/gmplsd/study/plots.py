"""Figures at the width of a column in a paper. They read in grey, and for the colour-blind."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from math import nan
from typing import Any

Row = Mapping[str, Any]

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "os^Dv<>P"
_LINES = ("-", "--", "-.", ":")
_AXES = {"load": "Offered load (Erlang)", "flooding-delay": "Flooding delay (s)"}
_WORDS = {"load": "{} Erlang", "candidates": "K = {}", "flooding-delay": "flooding delay {:g} s"}
_FATES = {
    "lost": ("#d55e00", "////"),
    "isolated": ("#999999", "...."),
    "recovered": ("#0072b2", ""),
}
_MOST_FAILURES = 30
_STYLE = {
    "font.size": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "text.parse_math": False,  # a name may have a dollar sign
}


@contextmanager
def style() -> Iterator[None]:
    import matplotlib.style

    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def blocking(summary: Sequence[Row], case: Sequence[str]) -> Any:
    """Against the load, or else against the flooding delay. A line for each of the other cases."""
    from matplotlib.figure import Figure

    varied = [key for key in case if len({each.get(key) for each in summary}) > 1]
    x = next((key for key in _AXES if key in varied), "load")
    lines: dict[str, list[Row]] = {}
    for row in summary:
        words = (_WORDS.get(key, "{}").format(row[key]) for key in varied if key != x)
        lines.setdefault(", ".join(words), []).append(row)
    has_legend = len(lines) > 1
    figure = Figure((3.5, 2.4 + 0.17 * len(lines) * has_legend), layout="constrained")
    axes, handles = figure.add_subplot(), []
    looks = zip(cycle(_COLOURS), cycle(_MARKERS), cycle(_LINES))
    for rows, (colour, marker, line) in zip(lines.values(), looks, strict=False):
        shown = sorted((each for each in rows if each["blocked"]), key=lambda each: each[x] or 0)
        values = [100 * each["blocking"] for each in shown]
        above = [100 * (each["blocking-margin"] or 0) for each in shown]
        # A logarithmic axis has no zero for an interval to reach.
        below = [min(margin, 0.9 * value) for margin, value in zip(above, values, strict=True)]
        look: Row = {"color": colour, "marker": marker, "linestyle": line, "linewidth": 1}
        places = [each[x] or 0 for each in shown]
        handles += axes.plot(places, values, markersize=4, **look)
        axes.errorbar(places, values, (below, above), fmt="none", color=colour, capsize=2, lw=0.7)
    if any(each["blocked"] for each in summary):
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        steps = (1,) if high > 1000 * low else (1, 2, 5) if high > 20 * low else (1, 2, 3, 4, 5, 7)
        _plain_numbers(axes.yaxis, tuple(steps))
    else:
        axes.text(0.5, 0.5, "No request was blocked.", ha="center", transform=axes.transAxes)
    if summary[0][x] is None:
        axes.set_xticks([0], ["trace"])
    elif len(ticks := sorted({each[x] for each in summary})) <= 8 and x == "load":
        axes.set_xticks(ticks)
    axes.set(xlabel=_AXES[x], ylabel="Requests blocked (%)")
    axes.grid()
    if has_legend:
        figure.legend(handles, list(lines), loc="outside lower center")
    return figure


def impact(failures: Sequence[Row]) -> Any:
    """The worst failures: the bandwidth that each hits, and the longest outage that it causes."""
    from matplotlib.figure import Figure

    shown = failures[:_MOST_FAILURES]
    by_rate = any(each[f"{fate}-bandwidth"] for each in shown for fate in _FATES)
    figure = Figure((7, 1.0 + 0.17 * len(shown)), layout="constrained")
    hit, outage = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    places, starts = range(len(shown)), [0.0] * len(shown)
    for fate, (colour, hatch) in _FATES.items():
        sizes = [each[f"{fate}-bandwidth"] / 1e9 if by_rate else each[fate] for each in shown]
        if any(sizes):
            hit.barh(places, sizes, 0.7, starts, color=colour, hatch=hatch, label=fate, lw=0)
            starts = [start + size for start, size in zip(starts, sizes, strict=True)]
    for which, marker, face in (("longest", "o", "none"), ("median", "|", "black")):
        times = [1000 * (each[f"{which}-outage"] or nan) for each in shown]
        look: Row = {"marker": marker, "mfc": face, "color": "black", "ms": 5, "mew": 0.8}
        if any(each["recovered"] for each in shown):
            outage.plot(times, places, linestyle="", label=f"{which} outage", **look)
    hit.set_yticks(places, [each["failure"][:40] for each in shown])
    hit.set_xlim(0, 1.05 * (max(starts) or 1))
    hit.set_ylim(len(shown) - 0.4, -0.6)
    hit.set_xlabel("Bandwidth hit (Gbit/s)" if by_rate else "Tunnels hit")
    outage.set_xlabel("Outage of the recovered tunnels (ms)")
    longest = max((each["longest-outage"] or 0 for each in shown), default=0)
    outage.set(xscale="log", xlim=(0.8, max(2000 * longest, 100)))
    _plain_numbers(outage.xaxis, (1,))
    outage.grid(axis="y")
    outage.tick_params(left=False)
    if len(failures) > len(shown):
        hit.set_ylabel(f"The worst {len(shown)} of {len(failures)} failures")
    for axes in (hit, outage):
        axes.grid(axis="x")
    if any(starts):
        figure.legend(loc="outside upper center", ncols=5)
    return figure


def _plain_numbers(axis: Any, steps: tuple[int, ...]) -> None:
    """A logarithmic axis is labelled at `steps` of each decade, with no exponents."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_formatter(NullFormatter())
