from tests.cli.conftest import gmplsd
from tests.interop.namespaces import namespace

__all__ = ["gmplsd", "namespace"]
