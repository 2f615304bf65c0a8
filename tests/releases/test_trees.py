"""The other tests run the code that they mean to."""

import subprocess

from tests.releases.trees import TODAY


def test_each_tree_runs_its_own_code_and_modules(release, tmp_path):
    script = tmp_path / "where.py"
    script.write_text("from gmplsd import share\nprint(share.__file__, share.YANG, sep='\\n')")
    assert release.path != TODAY.path
    for tree in (release, TODAY):
        own = [str(tree.path.resolve() / each) for each in ("agent/gmplsd/share.py", "yang")]
        assert tree.output(script).splitlines() == own


def test_a_process_that_finds_other_code_does_not_start(release):
    command = release.python("gmplsd", "--help")
    command[1] = TODAY.python("gmplsd")[1]  # PYTHONPATH
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (1, "")
    assert f"and not from {release.path.resolve()}" in done.stderr
