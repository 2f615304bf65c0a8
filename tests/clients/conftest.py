import pytest


@pytest.fixture
def gmplsd(tmp_path):
    from tests.cli.processes import Launcher

    launcher = Launcher(tmp_path)
    yield launcher
    launcher.close()


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    from tests.clients.lab import Lab

    with Lab(tmp_path_factory.mktemp("lab")) as running:
        yield running


@pytest.fixture(autouse=True)
def _empty_home(tmp_path, monkeypatch):
    """No client may use the SSH set-up of whoever runs the tests."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
