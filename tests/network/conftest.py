import logging

import pytest


@pytest.fixture(autouse=True)
def no_errors_logged(caplog):
    """The server logs an exception in the engine, or a notification that does not fit."""
    yield
    errors = [each for each in caplog.get_records("call") if each.levelno >= logging.ERROR]
    assert not errors, [each.getMessage() for each in errors]
