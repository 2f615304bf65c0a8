"""The scripts in examples/, and the code in the manual."""

import re
import subprocess
import sys
from contextlib import ExitStack
from functools import cache

import pytest

from gmplsd import share
from gmplsd.testing import start_lab
from tests.cli.processes import Session, until
from tests.support.needs import ROOT

# By script, its lab and what it must print.
SCRIPTS = {
    "tunnel.py": (
        "metro",
        r"""(gold is signaling\n)*gold is up
reaches x1 as psc-1 over lsc
reaches x2 as psc-1 over lsc
reaches x3 as psc-1 over lsc
reaches r3 as psc-1 over lsc
probe delivered: true
r1 can terminate 30G more""",
    ),
    "virtual_link.py": (
        "metro",
        """both ends advertise the link; cross-connects at x2: 0
LSPs on the link: 1
x2 switches a wavelength: True
probe delivered
with no inheritance the link is hidden; the Call is up""",
    ),
    "pre_planned.py": (
        "metro",
        r"""pre-planned: LSP (\d+), cross-connects at x1: 0, probe lost
up: LSP \1, cross-connects at x1: 1, probe delivered
pre-planned: LSP \1, cross-connects at x1: 0, probe lost""",
    ),
    "path_provisioned.py": (
        "metro",
        """route x1 x2 r2; wavelengths taken from x1 to x2: 0
committed; wavelengths taken from x1 to x2: 1
probe delivered""",
    ),
    "soft_fa.py": (
        "metro",
        """advertised; cross-connects at x2: 0
in use; cross-connects at x2: 2
probe delivered
unused again; the FA-LSP is pre-planned""",
    ),
    "hierarchy.py": (
        "metro",
        """private: r2 has it, advertised false
routing adjacency: OSPF across the LSP is full
bundle: two wavelengths are one TE link of 20G
stitching: error 38/10: .*stitching.*""",  # RFC 6107 section 5.2
    ),
    "drain.py": ("metro", "before: x1 x2 r2\nafter: x1 x4 x3 x2 r2\nprobe delivered"),
    "vpn.py": (
        "overlay",
        """red-a knows 0 TE links; probe delivered
blue-a knows 0 TE links; probe delivered
red-b is the egress of: red
blue-b is the egress of: blue""",
    ),
}


@pytest.fixture(scope="module")
def labs():
    with ExitStack() as held:
        yield cache(lambda name: held.enter_context(start_lab(share.EXAMPLES / f"{name}.yaml")))


@pytest.mark.parametrize(
    "script", sorted({path.name for path in share.EXAMPLES.glob("*.py")} - {"nms.py"})
)
def test_a_script_shows_its_feature_and_leaves_nothing(labs, script):
    name, expected = SCRIPTS[script]
    lab = labs(name)
    command = [sys.executable, share.EXAMPLES / script, lab.directory / "inventory.json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    assert re.fullmatch(expected, "\n".join(map(str.rstrip, done.stdout.splitlines())))
    for node in lab.nodes.values():
        with Session(node.port, node.password) as session:
            until(lambda: not session.read("links", "*/state/component/label"))
            until(lambda: not session.read("links", "dynamic-link"))
            until(lambda: not session.read("ted", "link[kind != 'physical']"))


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_lab_files_of_the_manual_work(gmplsd_lab, tmp_path):
    first, overlaid = tmp_path / "first.yaml", tmp_path / "overlaid.yaml"
    for file, text in zip((first, overlaid), blocks("lab-files.md", "yaml"), strict=True):
        file.write_text(text)
    e1, a = gmplsd_lab(first).nodes["e1"], gmplsd_lab(overlaid).nodes["a"]
    with Session(e1.port, e1.password) as session:
        session.wait_up("gold")
        assert session.delivers("gold")
    with Session(a.port, a.password) as session:
        assert session.read("links", "link/metric") == ["99"]


def test_the_test_of_the_manual_passes(gmplsd_lab):
    (code,) = blocks("testing.md", "python")
    defined = {}
    exec(code, defined)
    defined["test_the_nms_hears_of_a_fibre_cut"](gmplsd_lab)
