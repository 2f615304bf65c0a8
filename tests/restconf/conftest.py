import logging

import pytest

from gmplsd.management.credentials import Credentials
from gmplsd.management.self_signed import self_signed
from tests.cli.conftest import gmplsd  # noqa: F401
from tests.restconf.harness import Site
from tests.restconf.lab import Lab


@pytest.fixture(scope="session")
def made(tmp_path_factory):
    return self_signed(tmp_path_factory.mktemp("certificate"), "127.0.0.1")


@pytest.fixture
def serve(made, caplog):
    """Gives a Site. No test may make the server log an error."""
    sites = []

    def start(first=None, credentials=None, **options):
        credentials = credentials or Credentials(made.own, made.own, None, is_optional=True)
        sites.append(Site(credentials, made.authority, first, **options))
        return sites[-1]

    yield start
    for site in sites:
        site.close()
    assert not [each for each in caplog.get_records("call") if each.levelno >= logging.ERROR]


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("restconf"))
    try:
        lab.start()
        yield lab
    finally:
        lab.close()
