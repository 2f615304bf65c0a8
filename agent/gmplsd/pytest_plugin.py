"""The `gmplsd_lab` fixture. pytest loads this in every run, so it imports little."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from gmplsd.testing import Lab

pytest.register_assert_rewrite("gmplsd.testing.contract")


@pytest.fixture
def gmplsd_lab() -> Iterator[Callable[..., "Lab"]]:
    """`gmplsd.testing.start_lab`, for labs that stop when the test ends."""
    from gmplsd.testing import start_lab

    with ExitStack() as labs:

        def start(source: Any, **options: Any) -> "Lab":
            return labs.enter_context(start_lab(source, **options))

        yield start
