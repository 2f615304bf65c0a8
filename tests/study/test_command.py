"""`gmplsd study` as a process: its files, its workers, Ctrl-C and a cluster."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gmplsd.cli.main import app
from gmplsd.study import plots, results
from tests.cli.processes import GMPLSD, Process, until
from tests.network.labs import lab, router

ONE_LINK = lab("a-b", "switching=lsc;channels=3")
TWO_LAYERS = lab("a-x x-b x-c", "switching=lsc;channels=2", **dict.fromkeys("abc", router("20G")))
QUICK = ("--candidates", "1", "--requests", "300")


def gmplsd(*arguments, **variables):
    command = [*GMPLSD, "study", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, env=os.environ | variables, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def invoke(*arguments):
    return CliRunner().invoke(app, ["study", *map(str, arguments)], catch_exceptions=False)


def test_the_same_seed_gives_the_same_bytes_with_any_number_of_workers(saved, tmp_path):
    study = ["traffic", saved(TWO_LAYERS), "--engine", "signalled", "--loss", "0.02", "--json"]
    study += ["--load", "6", "--seeds", "2", "--requests", "15", "--warmup", "5"]
    study += ["--holding-time", "3", "--mix", "bandwidth=4G,8G", "--assignment", "random"]
    printed, files = [], []
    for workers in "12":
        out = tmp_path / workers
        printed.append(gmplsd(*study, "--workers", workers, "--out", out, PYTHONHASHSEED=workers))
        files.append({each.name: each.read_bytes() for each in out.glob("*.*")})
    assert printed[0] == printed[1] == files[0]["result.json"]
    assert files[0] == files[1]
    assert files[0]["blocking.pdf"].startswith(b"%PDF")
    runs = json.loads(printed[0])["runs"]
    assert [(e["load"], e["seed"], e["objective"], e["requests"]) for e in runs] == [
        (6, seed, "metric", 15) for seed in (1, 2)
    ]
    rows = csv.DictReader(files[0]["runs.csv"].decode().splitlines())
    assert [int(each["blocked"]) for each in rows] == [each["blocked"] for each in runs]


@pytest.mark.parametrize("workers", ["1", "2"])
def test_after_ctrl_c_the_finished_runs_are_kept_and_not_repeated(saved, tmp_path, workers):
    study = ["traffic", saved(ONE_LINK), "--load", "4", "--seeds", "6", "--workers", workers]
    study += ["--candidates", "1", "--requests", "8000", "--json"]
    kept = tmp_path / "cache" / "gmplsd" / "runs"
    first = Process([*GMPLSD, "study", *study], tmp_path / "first")
    file = until(lambda: next(kept.glob("*.json"), None))
    children = Path(f"/proc/{first.pid}/task/{first.pid}/children")
    others = children.read_text().split() if children.exists() else []
    assert first.end(signal.SIGINT) == 130
    assert first.stderr.endswith("the same command goes on from them.\n")
    assert "Traceback" not in first.stderr
    until(lambda: not any(Path("/proc", each).exists() for each in others))
    file.write_text(json.dumps(json.loads(file.read_text()) | {"hops": 99}))
    again = invoke(*study)
    assert re.match(r"[1-5] of 6 runs were finished before", again.stderr)
    assert sorted(each["hops"] for each in json.loads(again.stdout)["runs"]) == [1] * 5 + [99]
    assert not list(kept.iterdir())


def test_a_dask_cluster_gives_what_one_process_does(saved, tmp_path):
    dask, contact = (sys.executable, "-m", "dask"), tmp_path / "scheduler.json"
    common = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    common += ("--scheduler-file", contact)
    study = ("traffic", saved(ONE_LINK), "--load", "2,4", "--seeds", "2", *QUICK, "--json")
    cluster = [Process([*dask, "scheduler", "--port", "0", *common], tmp_path / "scheduler")]
    try:
        found = until(lambda: re.search(r"Scheduler at: +(tcp://127\S+)", cluster[0].stderr))
        worker = [
            *dask,
            "worker",
            "--no-nanny",
            "--nthreads",
            "2",
            "--local-directory",
            tmp_path,
            *common,
        ]
        cluster.append(Process(worker, tmp_path / "worker"))
        assert invoke(*study, "--scheduler", found[1]).stdout == invoke(*study).stdout != ""
        assert "Receive client connection" in cluster[0].stderr
    finally:
        for each in cluster:
            each.end(signal.SIGKILL)


def test_the_table_has_a_row_for_each_case(saved):
    given = ("--load", "2,4", "--assignment", "first-fit,last-fit", "--workers", "1", *QUICK)
    header, *rows = invoke("traffic", saved(ONE_LINK), *given).stdout.splitlines()
    assert header.split()[:3] == ["ASSIGNMENT", "LOAD", "BLOCKED"]
    assert [row.split()[:2] for row in rows] == [
        [fit, load] for fit in ("first-fit", "last-fit") for load in "24"
    ]


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ("--load many", 2, "'many' is no list of numbers"),
        ("--load 1 --mix rate=1G", 2, "cannot read 'rate=1G'"),
        ("--load 1 --candidates all", 1, "error: the candidates are a number or 'any', not 'all'"),
        ("--load 1 --workers 0", 1, "error: the number of workers must be from 1"),
        ("--load 1 --scheduler nonsense://127.0.0.1:1", 1, "error: cannot reach the scheduler"),
    ],
)
def test_a_wrong_option_is_named(saved, options, status, cause):
    result = invoke("traffic", saved(ONE_LINK), *options.split())
    assert (result.exit_code, cause in result.stderr) == (status, True), result.stderr


def test_what_a_node_refuses_comes_back_from_a_worker(saved):
    text = lab("a-b", top="tunnels: [{from: a, to: b, signalling: mpls, bidirectional: true}]")
    result = invoke("traffic", saved(text), "--load", "1,2", "--workers", "2", *QUICK)
    assert result.exit_code == 1
    assert re.fullmatch(r"error: \S+yaml:1: at 'a': .*Only GMPLS.*\n", result.stderr)


def test_names_stay_text_in_the_files_of_a_failure_study(saved, tmp_path):
    odd = r'$\frac{,"ö'
    text = json.dumps(
        {"nodes": {odd: {}, "b": {}}, "links": [{"ends": [odd, "b"]}]}
        | {"tunnels": [{"from": odd, "to": "b", "bandwidth": "1G"}]}
    )
    result = invoke("failures", saved(text), "--wait", "1", "--out", tmp_path / "out")
    assert f"link {odd} - b  1 of 1  1 (1G)" in result.stdout
    with (tmp_path / "out" / "tunnels.csv").open(encoding="utf-8") as stream:
        assert [(row["from"], row["fate"]) for row in csv.DictReader(stream)] == [(odd, "lost")]
    assert (tmp_path / "out" / "failures.png").read_bytes().startswith(b"\x89PNG")


def test_blocking_is_drawn_against_load_on_a_log_scale_with_error_bars():
    summary = [
        {
            "load": load,
            "objective": name,
            "blocked": n,
            "blocking": n / 1000,
            "blocking-margin": 0.002,
        }
        for name, counts in {"metric": (10, 80), "hops": (0, 40)}.items()
        for load, n in zip((100, 200), counts, strict=True)
    ]
    figure = plots.blocking(summary, results.CASE)
    (axes,) = figure.axes
    assert axes.get_yscale() == "log"
    assert [each.get_text() for each in figure.legends[0].get_texts()] == ["metric", "hops"]
    bars = [[bar.ravel().tolist() for bar in each.get_segments()] for each in axes.collections]
    assert bars == [[[100, 0.8, 100, 1.2], [200, 7.8, 200, 8.2]], [[200, 3.8, 200, 4.2]]]
