"""The YANG modules of a release change only as RFC 7950 section 11 allows."""

import os
import subprocess
import sys
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from pyang import context, repository, yang_parser

from tests.releases.trees import TODAY

FOLDERS = ("yang", "agent/gmplsd/netconf/yang", "agent/gmplsd/management/yang")
PYANG = (sys.executable, "-c", "from pyang.scripts.pyang_tool import run; run()")


def modules(tree):
    found = {file.stem: file for each in FOLDERS for file in (tree.path / each).glob("*.yang")}
    assert {"gmpls-tunnels", "gmplsd-users"} <= found.keys()
    return found


@cache
def search_path(tree):
    shipped = [Path(e.locate()) for e in distribution("pyang").files if e.suffix == ".yang"]
    folders = [*(tree.path / each for each in FOLDERS), *sorted({e.parent for e in shipped})]
    return os.pathsep.join(str(each.resolve()) for each in folders)


def parse(file):
    ctx = context.Context(repository.FileRepository("", use_env=False))
    return yang_parser.YangParser().parse(ctx, str(file), file.read_text())


def statements(statement, above=()):
    """Each by its path, in order. Layout and comments are no part of a module's content."""
    path = (*above, (statement.keyword, statement.arg))
    yield path
    for each in statement.substmts:
        yield from statements(each, path)


def pairs(release):
    old, new = modules(release), modules(TODAY)
    assert old.keys() <= new.keys(), "a module is gone"
    return [(file, new[name]) for name, file in sorted(old.items())]


def test_pyang_accepts_each_module_as_an_update(release, tmp_path):
    complaints = ""
    paths = ("-p", search_path(TODAY), "-P", search_path(release))
    # pyang wants a later revision of a module that has not changed, too.
    ignored = ("--ignore-error", "CHK_BAD_REVISION", "--ignore-error", "CHK_BAD_REVISION_v1.1")
    for old, new in pairs(release):
        command = [*PYANG, *paths, *ignored, "--check-update-from", old, new]
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=180)
        if done.returncode or done.stderr:
            complaints += f"{new.name}:\n{done.stderr}"
    assert not complaints, complaints


def test_a_module_that_has_changed_has_a_later_revision_and_keeps_the_old_ones(release):
    for files in pairs(release):
        old, new = map(parse, files)
        was, now = ({each.arg for each in module.search("revision")} for module in (old, new))
        assert was <= now, f"{new.arg} has lost a revision"
        if list(statements(old)) != list(statements(new)):
            assert max(now) > max(was), f"{new.arg} has changed, and needs a later revision"


def lengths(argument):
    limits = {"min": "0", "max": str(2**64 - 1)}
    parts = [[each.strip() for each in part.split("..")] for part in argument.split("|")]
    return [[int(limits.get(end, end)) for end in (part[0], part[-1])] for part in parts]


def test_no_string_type_has_narrowed(release):
    """pyang compares neither patterns nor lengths."""
    narrowed = []
    for files in pairs(release):
        old, new = (set(statements(parse(file))) for file in files)
        old_lengths = {path[:-1]: path[-1][1] for path in old if path[-1][0] == "length"}
        for path in new - old:
            owner, (keyword, argument) = path[:-1], path[-1]
            if owner not in old or keyword not in ("pattern", "length"):
                continue
            if keyword == "pattern" or not all(
                any(low <= first and last <= high for low, high in lengths(argument))
                for first, last in lengths(old_lengths.get(owner, "min..max"))
            ):
                narrowed.append(path)
    assert narrowed == []
