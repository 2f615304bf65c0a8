import pytest


@pytest.fixture
def gmplsd(tmp_path):
    from tests.cli.processes import Launcher

    launcher = Launcher(tmp_path)
    yield launcher
    launcher.close()
