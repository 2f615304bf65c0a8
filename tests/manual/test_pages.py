"""The manual says what the commands do."""

import re
import signal

import pytest

from tests.manual import trees
from tests.manual.reader import Reader
from tests.support import needs

DOCS = needs.ROOT / "docs"
HOW_TO = sorted(set(DOCS.glob("how-to/*.md")) - {DOCS / "how-to" / "README.md"})


@pytest.mark.parametrize("page", [DOCS / "tutorial.md", *HOW_TO], ids=lambda page: page.stem)
def test_the_commands_print_what_the_page_says(page, tmp_path, monkeypatch):
    for program, package in {"ssh-keygen": "openssh-client", "curl": "curl", "jq": "jq"}.items():
        missing = needs.program(program, package)
        if f"$ {program} " in page.read_text() and missing.args[0]:
            pytest.skip(missing.kwargs["reason"])
    reader = Reader(tmp_path, monkeypatch, shell=page.stem == "tutorial")
    try:
        reader.follow(page)
        reader.stop()
    finally:
        reader.stop(signal.SIGKILL)
    assert reader.commands == len(re.findall(r"^(\$ |\^C$)", page.read_text(), re.MULTILINE)) > 0


def test_the_index_lists_every_how_to():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", (DOCS / "how-to/README.md").read_text(), re.M)
    assert sorted(listed) == [page.name for page in HOW_TO]


def test_the_yang_trees_are_current():
    assert trees.PAGE.read_text() == trees.page(), "run: python -m tests.manual.trees"
