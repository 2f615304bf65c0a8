"""The management plane of gmplsd beside netconfd (Yuma, in C), over SSH on loopback.

    python -m benchmarks.management [--tunnels 10000] [--scale 10] [--runs 3]

Both servers get the same bytes from the same thin client, and both keep each edit on disk. Every
reply is checked. It needs Debian's netconfd and openssh-server packages.
"""

import argparse
import asyncio
import os
import random
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable

import uvloop

from benchmarks.servers import TUNNELS, Gmplsd, Netconfd, Server
from benchmarks.thin import Thin, unchunked

SMALL = 100  # tunnels, for the rows that must not depend on size
GOALS = {"load all": 4, "edit one": 400, "read one": 9, "read all": 2}  # times netconfd's speed
_OK = b"<ok/>"

Samples = dict[str, list[float]]
Medians = dict[str, float]


def tunnel(n: int) -> str:
    return (
        f"<tunnel><name>t{n}</name><enabled>false</enabled><description>order {n}</description>"
        f"<destination>192.0.2.{2 + n % 200}</destination><switching>psc-1</switching>"
        f"<bandwidth>{1_000_000 * (1 + n % 5000)}</bandwidth>"
        f"<setup-priority>{n % 8}</setup-priority><hold-priority>{n % 8}</hold-priority>"
        "<bidirectional>false</bidirectional></tunnel>"
    )


def tunnels(inside: str = "") -> str:
    return f'<tunnels xmlns="{TUNNELS}">{inside}</tunnels>'


def edit(inside: str, target: str = "running") -> str:
    config = f"<config>{tunnels(inside)}</config>"
    return f"<edit-config><target><{target}/></target>{config}</edit-config>"


def get_config(inside: str = "") -> str:
    subtree = f'<filter type="subtree">{tunnels(inside)}</filter>'
    return f"<get-config><source><running/></source>{subtree}</get-config>"


def keyed(n: int, inside: str = "") -> str:
    return f"<tunnel><name>t{n}</name>{inside}</tunnel>"


async def timed(client: Thin, request: str, check: Callable[[bytes], bool]) -> float:
    """Milliseconds from the first byte sent to the last received."""
    framed = client.frame(request)
    began = time.perf_counter()
    pieces = await client.exchange_pieces(framed)
    elapsed = time.perf_counter() - began
    reply = b"".join(pieces)
    if not check(unchunked(reply)):
        raise SystemExit(f"wrong reply to {request[:200]}: {reply[:1000]!r}")
    return 1000 * elapsed


def has(text: bytes | str, entries: int = 0) -> Callable[[bytes], bool]:
    wanted = text if isinstance(text, bytes) else text.encode()
    return lambda reply: wanted in reply and reply.count(b"</tunnel>") == entries


async def measure(server: Server, size: int, repeats: int, samples: Samples) -> None:
    """One life of a server. A row that needs an edit for each sample has at most `repeats`."""
    rng = random.Random(size)
    async with server, await Thin.connect(server) as client:
        await timed(client, get_config(), has(b"rpc-reply"))
        empty = server.memory()
        load = edit("".join(map(tunnel, range(size))))
        samples["load all"].append(await timed(client, load, has(_OK)))
        samples["memory"].append((server.memory() - empty) / 2**20)
        for turn in range(repeats):
            n = rng.randrange(size)
            text = f"<description>edit {turn}</description>"
            samples["edit one"].append(await timed(client, edit(keyed(n, text)), has(_OK)))
            await timed(client, get_config(keyed(n)), has(text, 1))
        for _ in range(max(repeats, 50)):
            n = rng.randrange(size)
            read = await timed(client, get_config(keyed(n)), has(f">t{n}<", 1))
            samples["read one"].append(read)
        reads = []
        for turn in range(min(repeats, 15)):
            # After an edit, so that no server can answer from a copy of its last reply.
            text = f"<description>read {turn}</description>"
            await timed(client, edit(keyed(0, text)), has(_OK))
            reads.append(await timed(client, get_config(), has(text, size)))
        samples["read all"] += reads
        samples["first read"].append(reads[0])
        if isinstance(server, Gmplsd):
            await measure_more(client, rng, size, repeats, samples)


async def measure_more(
    client: Thin, rng: random.Random, size: int, repeats: int, samples: Samples
) -> None:
    for turn in range(repeats):
        n = rng.randrange(size)
        text = f"<description>commit {turn}</description>"
        elapsed = await timed(client, edit(keyed(n, text), "candidate"), has(_OK))
        samples["commit one"].append(elapsed + await timed(client, "<commit/>", has(_OK)))
        await timed(client, get_config(keyed(n)), has(text, 1))
        state = f"<get><filter>{tunnels(keyed(n, '<state/>'))}</filter></get>"
        samples["read state"].append(await timed(client, state, has("<status>down<", 1)))


async def longest_silence(size: int) -> float:
    """The longest that one session waits for a small answer while another does bulk work, in ms."""
    server, waits = Gmplsd(), [0.0]
    async with server, await Thin.connect(server) as bulk, await Thin.connect(server) as other:
        work = [
            (edit("".join(map(tunnel, range(size)))), _OK),
            (f"<get><filter>{tunnels()}</filter></get>", b"</data>"),
            (edit("").replace("<tunnels", '<tunnels nc:operation="delete"'), _OK),
        ]
        for request, ending in work:
            pieces = asyncio.ensure_future(bulk.exchange_pieces(bulk.frame(request)))
            while not pieces.done():
                waits.append(await timed(other, get_config(keyed(-1)), has(b"<data>")))
                await asyncio.sleep(0.005)
            if ending not in (reply := b"".join(pieces.result()))[-200:]:
                raise SystemExit(f"wrong reply to {request[:200]}: {reply[:1000]!r}")
    return max(waits)


def sync_time() -> float:
    """What the disk takes to make two pages durable, in ms. No edit can be quicker."""
    times = []
    with tempfile.TemporaryFile(buffering=0) as file:
        for _ in range(200):
            began = time.perf_counter()
            os.pwrite(file.fileno(), os.urandom(8192), 0)
            os.fdatasync(file.fileno())
            times.append(1000 * (time.perf_counter() - began))
    return statistics.median(times)


def table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ("---",) * len(header), *rows))


def figure(value: float, unit: str = "ms") -> str:
    return f"{value:,.{2 if value < 10 else 0}f} {unit}"


def verdict(ratio: float, *, least: float = 0, most: float = 0) -> tuple[str, ...]:
    is_met = ratio >= least if least else ratio <= most
    goal = f"at least {least:g}x" if least else f"at most {most:g}x"
    return f"{ratio:,.{1 if ratio < 100 else 0}f}x", goal, "met" if is_met else "missed"


def race(work: str, theirs: Medians, ours: Medians) -> tuple[str, ...]:
    outcome = verdict(theirs[work] / ours[work], least=GOALS[work])
    return work, figure(theirs[work]), figure(ours[work]), *outcome


def growth(work: str, smaller: Medians, larger: Medians, most: float) -> tuple[str, ...]:
    unit = "MiB" if work == "memory" else "ms"
    outcome = verdict(larger[work] / (smaller[work] or 1), most=most)
    return work, figure(smaller[work], unit), figure(larger[work], unit), *outcome


async def main(size: int, scale: int, runs: int, repeats: int) -> None:
    few, many = min(SMALL, size), size * scale
    samples: dict[str, Samples] = defaultdict(lambda: defaultdict(list))
    for _ in range(runs):  # in turns, so that a busy machine slows every contender
        await measure(Netconfd(), size, min(repeats, 3), samples["netconfd"])
        await measure(Gmplsd(), size, repeats, samples["gmplsd"])
        await measure(Gmplsd(), few, repeats, samples["small"])
        await measure(Gmplsd(), many, repeats, samples["large"])
    theirs, ours, small, large = (
        {work: statistics.median(values) for work, values in samples[name].items()}
        for name in ("netconfd", "gmplsd", "small", "large")
    )

    rows = [race(work, theirs, ours) for work in GOALS]
    print(table((f"{size:,} tunnels", "netconfd", "gmplsd", "faster by", "goal", ""), rows), "\n")

    rows = [growth(work, small, ours, 1.5) for work in ("edit one", "commit one", "read state")]
    print(table(("gmplsd", f"{few} tunnels", f"{size:,}", "ratio", "goal", ""), rows), "\n")

    works = (*GOALS, "commit one", "read state", "memory")
    rows = [growth(work, ours, large, 1.2 * scale) for work in works]
    print(table(("gmplsd", f"{size:,} tunnels", f"{many:,}", "ratio", "goal", ""), rows), "\n")

    first, first_large = figure(ours["first read"]), figure(large["first read"])
    print(f"The first read of all after the load: {first}, and {first_large} at {many:,}")
    print(f"One synced write on this disk: {figure(sync_time())}")
    silence = figure(await longest_silence(many))
    print(f"Longest wait of another session during a load, get and delete of all: {silence}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=(__doc__ or "").partition("\n")[0])
    parser.add_argument("--tunnels", type=int, default=10_000)
    parser.add_argument("--scale", type=int, default=10, help="how much larger the large case is")
    parser.add_argument("--runs", type=int, default=3, help="lives of each server")
    parser.add_argument("--repeats", type=int, default=1000, help="samples of a quick row, a life")
    given = parser.parse_args()
    uvloop.run(main(given.tunnels, given.scale, given.runs, given.repeats))
