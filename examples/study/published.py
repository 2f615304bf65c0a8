"""Reproduce the blocking figures of Doherty and Beghelli on one of their networks.

    python examples/study/published.py nsfnet.json --out published

The paper is in the Journal of Optical Communications and Networking 17(9), D1, 2025. Its networks
are in github.com/micdoh/XLRON, as node-link JSON with a `distance` in km on each link.
"""

import argparse
import json
from pathlib import Path

import yaml

from gmplsd.study import RequestClass, StudyError, traffic

# What a slice carries, and how far in km. Each lightpath takes one more slice as a guard band.
MODES = [("50G", 625), ("37.5G", 1250), ("25G", 2500), ("12.5G", None)]
# The paper draws again a holding time that is above twice the mean.
FLEXI_TRAFFIC = {
    "mix": RequestClass("lsc", "25G..100G/1G"),
    "holding_time": 60,
    "max_holding_time": 120,
}


def write_lab(network: Path, file: Path, fibre: dict, **more) -> Path:
    """A fibre has two directions, so one that the network lists both ways is taken once."""
    graph, lengths = json.loads(network.read_text()), {}
    for link in graph.get("links") or graph["edges"]:
        ends = tuple(sorted(f"n{link[each]}" for each in ("source", "target")))
        lengths.setdefault(ends, link["distance"])
    links = [
        {"ends": list(ends), "switching": "lsc", "length": km, "metric": round(10 * km), **fibre}
        for ends, km in lengths.items()
    ]
    nodes = {f"n{each['id']}": {} for each in graph["nodes"]}
    lab = {**more, "nodes": nodes, "links": links}
    file.write_text(yaml.safe_dump(lab, sort_keys=False, default_flow_style=None, width=200))
    return file


def fixed_grid(network: Path, out: Path) -> Path:
    return write_lab(network, out / "fixed.yaml", {"channels": 40})


def flexible_grid(network: Path, out: Path, slices: int) -> Path:
    modes = [
        {"name": rate, "rate-per-slice": rate, "guard-band": 1} | ({"reach": km} if km else {})
        for rate, km in MODES
    ]
    fibre = {"grid": "flexi", "spectrum": f"{12.5 * slices} GHz"}
    return write_lab(network, out / "flexi.yaml", fibre, modes=modes)


def show(title: str, result: dict) -> None:
    for row in result["summary"]:
        mean, deviation = 100 * row["blocking"], 100 * (row["blocking-deviation"] or 0)
        print(f"{title}, {row['load']} Erlang: {mean:.2f} ± {deviation:.2f}% blocked", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("network", type=Path)
    parser.add_argument("--out", type=Path, default=Path("published"))
    parser.add_argument("--requests", type=int, default=30_000, help="in each run")
    parser.add_argument("--seeds", type=int, default=5)
    loads = {"type": float, "nargs": "+", "metavar": "ERLANG"}
    parser.add_argument("--fixed", default=list(range(180, 241, 10)), **loads)
    parser.add_argument("--flexi", default=[250], **loads)
    parser.add_argument("--slices", type=int, default=100, help="of 12.5 GHz, on the flexible grid")
    given = parser.parse_args()
    out, size = given.out, {"requests": given.requests, "warmup": 3000, "seeds": given.seeds}
    out.mkdir(parents=True, exist_ok=True)

    lab = fixed_grid(given.network, out)
    fixed = {"mix": RequestClass("lsc", bidirectional=True), **size}
    result = traffic(lab, load=given.fixed, candidates=5, out=out / "fixed", **fixed)
    show("Fixed grid, 5 shortest by km", result)
    highest, own = max(given.fixed), out / "least-loaded"
    result = traffic(lab, load=highest, objective="least-loaded", out=own, **fixed)
    show("Fixed grid, least-loaded", result)

    lab = flexible_grid(given.network, out, given.slices)
    result = traffic(
        lab, load=given.flexi, candidates=5, out=out / "flexi", **FLEXI_TRAFFIC, **size
    )
    show("Flexible grid, 5 shortest by km", result)


if __name__ == "__main__":
    try:
        main()
    except (OSError, StudyError) as error:
        raise SystemExit(f"error: {error}") from None
    except (KeyError, ValueError) as error:
        raise SystemExit(f"error: that is no node-link JSON with distances: {error!r}") from None
