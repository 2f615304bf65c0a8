"""Fabric drivers by name.

A package adds one with an entry point in the group `gmplsd.fabrics`. It names a callable that
takes the fabric's settings and its journal, and gives a `FabricDriver`.
"""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from gmplsd.fabric.driver import FabricDriver, Journal
from gmplsd.fabric.software import SoftwareFabric
from gmplsd.model.settings import FabricSettings
from gmplsd.runtime.errors import StartError

SOFTWARE = "software"


@cache
def _installed() -> dict[str, EntryPoint]:
    return {each.name: each for each in entry_points(group="gmplsd.fabrics")}


def driver_names() -> frozenset[str]:
    return frozenset({SOFTWARE, *_installed()})


def open_driver(settings: FabricSettings, journal: Journal) -> FabricDriver:
    if settings.driver == SOFTWARE:
        return SoftwareFabric(settings, journal)
    try:
        driver: FabricDriver = _installed()[settings.driver].load()(settings, journal)
    except Exception as error:
        cause = f"the driver {settings.driver!r} of the fabric {settings.name!r} failed: {error}"
        raise StartError(cause) from error
    return driver
