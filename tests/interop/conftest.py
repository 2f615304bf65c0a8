from tests.interop.namespaces import namespace

__all__ = ["namespace"]
