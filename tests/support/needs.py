"""What some tests need from the machine. Without it they skip; in CI a skip fails the run."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
CAPTURES = ROOT.parent / "shared" / "captures"
PEERS = CAPTURES.parent / "peers"
NSFNET = CAPTURES.parent / "published" / "nsfnet.json"

published = pytest.mark.skipif(not NSFNET.is_file(), reason="needs the ../shared/published folder")
peers = pytest.mark.skipif(not PEERS.is_dir(), reason="needs the ../shared/peers folder")
captures = pytest.mark.skipif(not CAPTURES.is_dir(), reason="needs the ../shared/captures folder")
root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to make network namespaces")
mounts = pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to mount a small file system")


def program(name, package):
    return pytest.mark.skipif(
        shutil.which(name) is None, reason=f"needs {name}, from Debian's {package} package"
    )


tshark = program("tshark", "tshark")
yanglint = program("yanglint", "libyang2-tools or libyang3-tools")
