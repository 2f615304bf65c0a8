from tests.cli.conftest import gmplsd
from tests.interop.frr import frr
from tests.interop.namespaces import namespace

__all__ = ["frr", "gmplsd", "namespace"]
