"""What the server says about itself. One list of modules feeds the hello, the YANG library
(RFC 8525), the schema list and get-schema (RFC 6022)."""

import hashlib
from pathlib import Path
from typing import Any

from gmplsd.management.parameters import ALL_DATASTORES
from gmplsd.store.api import Data, DataError, Modules, StateProvider
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.modules import ModuleSource

BASE_1_0 = "urn:ietf:params:netconf:base:1.0"
BASE_1_1 = "urn:ietf:params:netconf:base:1.1"
MONITORING = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"

_CAPABILITY = "urn:ietf:params:netconf:capability:"
# Each is a capability, and a feature of ietf-netconf by the same name.
_FEATURES = {
    "writable-running": ("1.0",),
    "candidate": ("1.0",),
    "confirmed-commit": ("1.0", "1.1"),
    "rollback-on-error": ("1.0",),
    "validate": ("1.0", "1.1"),
    "startup": ("1.0",),
    "xpath": ("1.0",),
}
PROTOCOL_MODULES = Modules(
    Path(__file__).parent / "yang",
    (
        "ietf-netconf",
        "ietf-netconf-acm",
        "ietf-netconf-monitoring",
        "ietf-netconf-nmda",
        "ietf-netconf-notifications",
        "ietf-netconf-with-defaults",
        "ietf-restconf",
        "ietf-restconf-monitoring",
        "ietf-restconf-subscribed-notifications",
        "ietf-subscribed-notifications",
        "ietf-yang-push",
        "ietf-yang-library",
        "ietf-datastores",
        "ietf-origin",
        "gmplsd-event-streams",
        "gmplsd-netconf",
        "gmplsd-netconf-deviations",
        "gmplsd-users",
        "notifications",
    ),
    {
        "ietf-netconf": tuple(_FEATURES),
        "ietf-netconf-nmda": ("origin", "with-defaults"),
        "ietf-subscribed-notifications": (
            "encode-json",
            "encode-xml",
            "replay",
            "subtree",
            "xpath",
        ),
        "ietf-yang-push": ("on-change",),
    },
    {"ietf-subscribed-notifications:subscriptions": "system"},
)
_SET = "all"  # the name of the only module set, and of the only schema


class Library:
    def __init__(self, modules: Modules) -> None:
        self.schema = Schema(modules, PROTOCOL_MODULES)
        self._sources = {source.name: source for source in self.schema.sources}
        self._modules = [source for source in self.schema.sources if source.belongs_to is None]
        self._id = hashlib.sha256(repr(self.schema.sources).encode()).hexdigest()[:16]
        self.revision = revision = self._sources["ietf-yang-library"].revision
        self.capabilities = (
            BASE_1_0,
            BASE_1_1,
            *(f"{_CAPABILITY}{name}:{v}" for name, versions in _FEATURES.items() for v in versions),
            f"{_CAPABILITY}notification:1.0",
            f"{_CAPABILITY}interleave:1.0",
            f"{_CAPABILITY}with-defaults:1.0?basic-mode=explicit"
            "&also-supported=report-all,report-all-tagged,trim",
            f"{_CAPABILITY}yang-library:1.0?revision={revision}&module-set-id={self._id}",
            f"{_CAPABILITY}yang-library:1.1?revision={revision}&content-id={self._id}",
            # In a hello, a module with data nodes would claim that they are served.
            *(_capability(m) for m in self._modules if m.implemented or m.only_definitions),
        )

    @property
    def state(self) -> dict[str, StateProvider]:
        return self.state_at(None)

    def state_at(self, base: str | None) -> dict[str, StateProvider]:
        """For a client that can fetch the modules below the URL `base`."""
        return {
            "/ietf-yang-library:yang-library": lambda: self._yang_library(base),
            "/ietf-yang-library:modules-state": lambda: self._modules_state(base),
        }

    def text(self, identifier: str, version: str | None) -> str:
        source = self._sources.get(identifier)
        if source is None:
            raise DataError("invalid-value", f"there is no schema {identifier}")
        if version and version != source.revision:
            message = f'the only version of {identifier} is "{source.revision}", not "{version}"'
            raise DataError("invalid-value", message)
        return source.text

    def _yang_library(self, base: str | None) -> Data:
        def location(source: ModuleSource) -> list[str]:
            return [_url(base, source)] if base else []

        def entry(module: ModuleSource) -> dict[str, Any]:
            submodules = [
                {"name": s.name, "revision": s.revision or None, "location": location(s)}
                for s in self._submodules(module)
            ]
            return {
                "name": module.name,
                "namespace": module.namespace,
                "location": location(module),
                "submodule": submodules,
            }

        implemented = [
            entry(m)
            | {"revision": m.revision or None, "feature": m.features, "deviation": m.deviations}
            for m in self._modules
            if m.implemented
        ]
        imported = [entry(m) | {"revision": m.revision} for m in self._modules if not m.implemented]
        return {
            "module-set": [{"name": _SET, "module": implemented, "import-only-module": imported}],
            "schema": [{"name": _SET, "module-set": [_SET]}],
            "datastore": [{"name": f"ietf-datastores:{d}", "schema": _SET} for d in ALL_DATASTORES],
            "content-id": self._id,
        }

    def _modules_state(self, base: str | None) -> Data:
        def located(source: ModuleSource) -> dict[str, Any]:
            return _named(source) | {"schema": base and _url(base, source)}

        modules = [
            located(module)
            | {
                "namespace": module.namespace,
                "feature": module.features,
                "deviation": [_named(self._sources[name]) for name in module.deviations],
                "conformance-type": "implement" if module.implemented else "import",
                "submodule": map(located, self._submodules(module)),
            }
            for module in self._modules
        ]
        return {"module-set-id": self._id, "module": modules}

    def report(self) -> Data:
        """The `capabilities` and `schemas` of netconf-state."""
        schemas = [
            {
                "identifier": source.name,
                "version": source.revision,
                "format": "ietf-netconf-monitoring:yang",
                "namespace": source.namespace,
                "location": ["NETCONF"],
            }
            for source in self.schema.sources
        ]
        return {"capabilities": {"capability": self.capabilities}, "schemas": {"schema": schemas}}

    def _submodules(self, module: ModuleSource) -> list[ModuleSource]:
        return [source for source in self.schema.sources if source.belongs_to == module.name]


_libraries: dict[str, Library] = {}


def library_for(modules: Modules) -> Library:
    """Compiled once in a process, however many agents it runs."""
    key = repr(modules)
    if key not in _libraries:
        _libraries[key] = Library(modules)
    return _libraries[key]


def _named(source: ModuleSource) -> dict[str, Any]:
    return {"name": source.name, "revision": source.revision}


def _url(base: str, source: ModuleSource) -> str:
    return f"{base}/{source.name}{source.revision and '@'}{source.revision}.yang"


def _capability(module: ModuleSource) -> str:
    """RFC 6020 section 5.6.4."""
    parameters = {
        "module": module.name,
        "revision": module.revision,
        "features": ",".join(module.features),
        "deviations": ",".join(module.deviations),
    }
    query = "&".join(f"{name}={value}" for name, value in parameters.items() if value)
    return f"{module.namespace}?{query}"
