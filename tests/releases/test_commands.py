"""The command line of a release."""

import json
import re

from tests.releases.trees import HERE, TODAY

SETS = ("variables", "accepts", "same-as")


def describe(tree, *earlier):
    entry_point = tree.project["scripts"]["gmplsd"]
    return json.loads(tree.output(HERE / "describe_cli.py", entry_point, *earlier))


def parameter_breaks(old, new):
    for key in SETS:
        if lost := set(old[key]) - set(new[key]):
            yield f"{key} has lost {sorted(lost)}"
    if new["required"] and not old["required"]:
        yield "is now required"
    if old["repeats"] and not new["repeats"]:
        yield "no longer repeats"
    for key in ("is-flag", "counts", *(() if old["required"] else ("default",))):
        if old[key] != new[key]:
            yield f"{key} was {old[key]!r} and is {new[key]!r}"


def command_breaks(old, new):
    for name, parameter in old.items():
        breaks = parameter_breaks(parameter, new[name]) if name in new else ["is gone"]
        yield from (f"{name}: {each}" for each in breaks)
    yield from (f"{n}: is new and required" for n in new.keys() - old if new[n]["required"])


def test_every_command_takes_what_it_took(release, tmp_path):
    old = describe(release)
    assert "STM-16" in old["gmplsd tunnel add"]["--bandwidth"]["accepts"]
    assert old["gmplsd run"]["--log-format"]["accepts"] == ["json", "text"]
    (tmp_path / "old.json").write_text(json.dumps(old))
    new = describe(TODAY, tmp_path / "old.json")
    breaks = [f"{name} is gone" for name in old.keys() - new]
    for name in old.keys() & new:
        breaks += [f"{name} {each}" for each in command_breaks(old[name], new[name])]
    assert not breaks, "\n".join(sorted(breaks))


def test_the_package_keeps_its_extras_and_entry_points(release):
    def offered(project):
        groups = {"scripts": project["scripts"], "extras": project["optional-dependencies"]}
        groups |= project["entry-points"]
        return {(group, name) for group, names in groups.items() for name in names}

    assert offered(release.project) <= offered(TODAY.project)


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, (*path, key))
    else:
        yield path, value


def test_both_command_lines_drive_todays_agents_and_print_the_same_json(agents, release, tmp_path):
    agents.lab(TODAY, release.path / "examples/metro.yaml", tmp_path / "lab")
    where = ("--lab", tmp_path / "lab", "--node", "r1")
    add = ("tunnel", "add", "gold", "--to", "r3", "--bandwidth", "4G", "--wait")
    queries = {
        ("show", "tunnels"): "4000000000",
        ("tunnel", "probe", "gold"): "r3",
        ("path", "--to", "r2", "--switching", "lsc"): "192.0.2.2",
    }
    modules = "".join(each.read_text() for each in (release.path / "yang").glob("*.yang"))
    nodes = set(re.findall(r"(?:leaf|leaf-list|container|list|rpc) ([\w-]+) {", modules))

    def is_known(step):
        return isinstance(step, int) or step.rpartition(":")[2] in nodes

    lines = [(*query, "--json", *where) for query in queries]
    added, *printed = release.commands((*add, *where), *lines)
    assert added.startswith("gold is up")
    for value, *texts in zip(queries.values(), printed, TODAY.commands(*lines), strict=True):
        old, new = (dict(leaves(json.loads(text))) for text in texts)
        # It prints a node that its modules lack as a list, so only the others must be equal.
        known = {path: leaf for path, leaf in old.items() if all(map(is_known, path[1:]))}
        assert value in known.values()
        assert known.items() <= new.items()
