"""The public Python names of a release."""

import json
import re

from tests.releases.trees import HERE, TODAY

# Users implement these and we call them, so a new method or parameter would break their code.
IMPLEMENTED = ("gmplsd.fabric.driver.FabricDriver.", "gmplsd.testing.contract.Device.")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def signature_breaks(old, new):
    found = {name: (at, kind, default) for at, (name, kind, default) in enumerate(new)}
    for at, (name, kind, default) in enumerate(old):
        if name not in found:
            yield f"has lost the parameter {name}"
            continue
        new_at, new_kind, new_default = found.pop(name)
        is_wider = kind not in VARIADIC and new_kind == "POSITIONAL_OR_KEYWORD"
        if (new_kind != kind and not is_wider) or (kind in POSITIONAL and new_at != at):
            yield f"takes {name} in another way"
        if default is not None and new_default != default:
            yield f"has changed the default of {name} from {default} to {new_default}"
    for name, (_, kind, default) in found.items():
        if default is None and kind not in VARIADIC:
            yield f"needs the new parameter {name}"


def breaks(old, new):
    for name, was in old.items():
        now = new.get(name)
        if now is None:
            yield f"{name} is gone"
        elif now["kind"] != was["kind"]:
            yield f"{name} was a {was['kind']} and is a {now['kind']}"
        elif now.get("fields") != was.get("fields"):
            yield f"{name} has other fields, so it no longer unpacks as it did"
        elif name.startswith(IMPLEMENTED) and now != was:
            yield f"{name} is called in another way"
        elif "parameters" in was:
            yield from (
                f"{name} {e}" for e in signature_breaks(was["parameters"], now["parameters"])
            )
    yield from (f"{n} is a new duty" for n in new.keys() - old if n.startswith(IMPLEMENTED))


def test_every_public_name_is_there_and_takes_what_it_took(release):
    old, new = (json.loads(tree.output(HERE / "describe_api.py")) for tree in (release, TODAY))
    assert {"gmplsd.testing.Lab.fail_link", "gmplsd.fabric.driver.Port.label"} <= old.keys()
    found = list(breaks(old, new))
    assert not found, "\n".join(found)


def test_the_pytest_example_of_its_manual_passes(release, tmp_path):
    (code,) = re.findall(
        r"```python\n(.*?)```", (release.path / "docs/testing.md").read_text(), re.S
    )
    (tmp_path / "test_nms.py").write_text(code)
    assert "1 passed" in TODAY.output("pytest", "-q", "--basetemp", tmp_path / "tmp", cwd=tmp_path)
