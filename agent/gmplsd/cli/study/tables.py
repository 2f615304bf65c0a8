"""The results of a study on the terminal."""

from collections.abc import Callable, Mapping
from typing import Any

from gmplsd.model.bandwidth import format_rate

Row = Mapping[str, Any]

_POLICY = ("objective", "candidates", "assignment", "grooming")


def print_result(
    result: Row, table: Callable[[Row], list[dict[str, str]]], *, as_json: bool
) -> None:
    from gmplsd.cli.remote.output import print_json, print_table, say

    if as_json:
        print_json(result)
        return
    rows = table(result)
    print_table(list(rows[0]), [list(each.values()) for each in rows])
    if never_up := max((each["never-up"] for each in result.get("failures", ())), default=0):
        say(
            f"Of the lab's tunnels, {never_up} carried no traffic before the cut, and do not count."
        )


def traffic(result: Row) -> list[dict[str, str]]:
    summary = result["summary"]
    varied = [key for key in _POLICY if len({each[key] for each in summary}) > 1]
    has_rates = any(each["blocking"] != each["bandwidth-blocking"] for each in summary)
    return [
        {key: str(row[key]) for key in varied}
        | {
            "flooding": _number(row.get("flooding-delay"), "{:g} s"),
            "load": _number(row["load"], "{:g}"),
            "blocked": _blocking(row, "blocking"),
            "by bandwidth": _blocking(row, "bandwidth-blocking") if has_rates else "",
            "hops": _number(row["hops"], "{:.2f}"),
            "link use": _number(row["link-use"], "{:.0%}"),
            "pool use": _number(row["pool-use"], "{:.0%}"),
            "fas": _number(row["fas"] or None, "{:.1f}"),
            "fragmentation": _number(row["fragmentation"], "{:.0%}"),
            "preempted": _number(row["preempted"] or None, f"{{}} ({row['lost']} lost)"),
            "set-up": _milliseconds(row.get("median-setup-delay")),
            "messages": _number(row.get("messages-per-request"), "{:.0f}"),
            "crankbacks": _number(row.get("crankbacks"), "{}"),
            "causes": ", ".join(f"{name} {n}" for name, n in row["causes"].items() if n),
        }
        for row in summary
    ]


def failures(result: Row) -> list[dict[str, str]]:
    return [
        {"failure": f"{row['kind']} {row['name']}", "hit": f"{row['hit']} of {row['carried']}"}
        | {fate: _tunnels(row, fate) for fate in ("lost", "isolated", "recovered")}
        | {f"{each} outage": _milliseconds(row[f"{each}-outage"]) for each in ("median", "longest")}
        for row in result["failures"]
    ]


def _blocking(row: Row, key: str) -> str:
    margin = row[f"{key}-margin"]
    return f"{100 * row[key]:.3g}%" + (f" ± {100 * margin:.2g}" if margin else "")


def _tunnels(row: Row, fate: str) -> str:
    return f"{row[fate]} ({format_rate(row[f'{fate}-bandwidth'])})" if row[fate] else ""


def _milliseconds(seconds: float | None) -> str:
    return "" if seconds is None else f"{1000 * seconds:,.1f} ms"


def _number(value: float | None, form: str) -> str:
    return "" if value is None else form.format(value)
