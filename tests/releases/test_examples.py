"""The example scripts and the lab files of a release, on today's code."""

import ast
import json
import re

from tests.releases.services import wait_until_empty
from tests.releases.trees import TODAY


def promised(release):
    """By script, its lab and what it prints: the release's own tests say."""
    source = ast.parse((release.path / "tests/lab/test_examples.py").read_text())
    assigned = {ast.unparse(e.targets[0]): e.value for e in source.body if type(e) is ast.Assign}
    return ast.literal_eval(assigned["SCRIPTS"])


def test_each_script_prints_what_it_did(agents, release, tmp_path):
    examples, scripts = release.path / "examples", promised(release)
    assert scripts.keys() == {file.name for file in examples.glob("*.py")} - {"nms.py"}
    for lab in sorted(examples.glob("*.yaml")):
        process, inventory = agents.lab(TODAY, lab, tmp_path / lab.stem)
        nodes = {name: agents.login(**access) for name, access in inventory.items()}
        for script in [name for name, (needed, _) in scripts.items() if needed == lab.stem]:
            printed = TODAY.output(examples / script, tmp_path / lab.stem / "inventory.json")
            lines = "\n".join(map(str.rstrip, printed.splitlines()))
            assert re.fullmatch(scripts.pop(script)[1], lines), script
            wait_until_empty(nodes)
        assert process.end() == 0
    assert scripts == {}


def test_the_lab_files_and_the_configuration_of_its_manual_are_accepted(release, tmp_path):
    pages = "".join(page.read_text() for page in sorted(release.path.glob("docs/**/*.md")))
    blocks = re.findall(r"```yaml\n(.*?)```", pages, re.DOTALL)
    labs = [block for block in blocks if re.search("^nodes:", block, re.MULTILINE)]
    assert labs
    lines = [("config", "check", release.path / "deploy/r1.yaml")]
    for number, text in enumerate(labs):
        (file := tmp_path / f"{number}.yaml").write_text(text)
        lines.append(("lab", "check", file))
    _, *summaries = TODAY.commands(*lines)
    assert [" nodes, " in each for each in summaries] == [True] * len(labs)


def vocabulary(schema, root, path=""):
    """The keys, types and keywords that a JSON Schema allows, and the keys that it requires."""
    if not isinstance(schema, dict):
        return
    if "$ref" in schema:
        yield from vocabulary(root["$defs"][schema["$ref"].rpartition("/")[2]], root, path)
    types = schema.get("type", [])
    yield "allows", path, None
    for each in (*([types] if isinstance(types, str) else types), *schema.get("enum", ())):
        yield "allows", path, each
    yield from (("requires", path, key) for key in schema.get("required", ()))
    for key, inner in schema.get("properties", {}).items():
        yield from vocabulary(inner, root, f"{path}/{key}")
    for key in ("items", "additionalProperties"):
        yield from vocabulary(schema.get(key), root, f"{path}/*")
    for inner in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
        yield from vocabulary(inner, root, path)


def test_lab_files_keep_every_key_and_need_no_new_one(release):
    schemas = (json.loads(tree.output("gmplsd", "lab", "schema")) for tree in (release, TODAY))
    old, new = (set(vocabulary(schema, schema)) for schema in schemas)
    assert ("allows", "/links/*/switching", "lsc") in old
    known = {path for _, path, _ in old}
    assert {each for each in old - new if each[0] == "allows"} == set()
    assert {each for each in new - old if each[0] == "requires" and each[1] in known} == set()
