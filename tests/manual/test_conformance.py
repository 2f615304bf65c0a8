import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "conformance.md"


def test_every_row_names_tests_that_exist():
    rows = [line for line in PAGE.read_text().splitlines() if re.match(r"\| \d", line)]
    assert len(rows) > 40
    for row in rows:
        named = re.findall(r"\[(test_\w+)\]\((\S+?)\)", row)
        assert named, row
        for name, file in named:
            assert f"def {name}(" in (PAGE.parent / file).read_text(), name
