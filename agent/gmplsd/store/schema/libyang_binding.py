"""libyang, through whichever of its two Python bindings is installed.

`oopt-gnpy-libyang` bundles libyang 4. CESNET's `libyang` uses the system's libyang 2 or 3.
"""

import importlib
import logging
import re
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Protocol


class YangError(Exception):
    """libyang's first complaint. A path that it did not give is empty."""

    def __init__(self, message: str, app_tag: str | None, data_path: str, schema_path: str) -> None:
        super().__init__(message)
        self.message = message
        self.app_tag = app_tag or None
        self.data_path = data_path
        self.schema_path = schema_path


class Context(Protocol):
    def parse(self, xml: str, *, validate: bool, state: bool, show: bool) -> str:
        """Check names and types, and with `validate` every constraint. Raises YangError.

        With `show`, returns the data as RFC 7951 JSON, with the defaults that validation adds.
        """


def open_context(directory: Path, modules: Mapping[str, Iterable[str]]) -> Context:
    """Implement `modules`, each with its features, from the files in `directory`."""
    if find_spec("oopt_gnpy_libyang"):
        return _Oopt(directory, modules)
    if find_spec("libyang"):
        return _Cesnet(directory, modules)
    raise ImportError(
        "no libyang binding is installed: install oopt-gnpy-libyang, or on Linux aarch64 the "
        "release of the libyang package that matches the system's library"
    )


class _Oopt:
    def __init__(self, directory: Path, modules: Mapping[str, Iterable[str]]) -> None:
        ly = self._ly = importlib.import_module("oopt_gnpy_libyang")
        ly.set_log_options(ly.LogOptions.Store)
        ly.set_log_level(ly.LogLevel.Error)
        options = ly.ContextOptions.DisableSearchCwd | ly.ContextOptions.CompileObsolete
        self._context = ly.Context(str(directory), options)
        flags = ly.PrintFlags
        self._print = flags.Siblings | flags.Shrink | flags.WithDefaultsAll | flags.EmptyContainers
        self._validate = ly.ParseOptions.Strict
        self._parse_only = ly.ParseOptions.Strict | ly.ParseOptions.ParseOnly
        try:
            for name, features in modules.items():
                self._context.load_module(name, None, list(features))
        except ly.Error as error:
            raise self._error(error) from None

    def parse(self, xml: str, *, validate: bool, state: bool, show: bool) -> str:
        ly = self._ly
        try:
            tree = self._context.parse_data(
                xml,
                ly.DataFormat.XML,
                self._validate if validate else self._parse_only,
                ly.ValidationOptions.NoState if validate and not state else None,
            )
        except ly.Error as error:
            raise self._error(error) from None
        if tree is None or not show:
            return "{}"
        return tree.print(ly.DataFormat.JSON, self._print) or "{}"

    def _error(self, raised: Exception) -> YangError:
        errors = self._context.errors()
        self._context.clean_all_errors()
        if not errors:
            return YangError(str(raised), None, "", "")
        first = errors[0]
        paths = (first.data_path or "", first.schema_path or "")
        return YangError(first.message, first.app_tag, *paths)


class _Cesnet:
    def __init__(self, directory: Path, modules: Mapping[str, Iterable[str]]) -> None:
        ly = importlib.import_module("libyang")
        self._c = importlib.import_module("_libyang")
        # libyang 2 records an error's path only while it logs. We raise what it would log.
        logging.getLogger("libyang").disabled = True
        ly.configure_logging(True, logging.ERROR)
        self._context = ly.Context(str(directory))
        self._context.error = self._error  # the binding's own runs the fields into one string
        ffi, load = self._c.ffi, self._c.lib.ly_ctx_load_module
        for name, features in modules.items():
            names = [ffi.new("char[]", feature.encode()) for feature in features]
            if not load(self._context.cdata, name.encode(), ffi.NULL, [*names, ffi.NULL]):
                raise self._error(f"cannot load {name}")

    def parse(self, xml: str, *, validate: bool, state: bool, show: bool) -> str:
        tree = self._context.parse_data_mem(
            xml, "xml", strict=True, parse_only=not validate, no_state=validate and not state
        )
        if tree is None:
            return "{}"
        try:
            if not show:
                return "{}"
            text = tree.first_sibling().print_mem(
                "json",
                with_siblings=True,
                pretty=False,
                include_implicit_defaults=True,
                keep_empty_containers=True,
            )
            return text or "{}"
        finally:
            tree.free()

    def _error(self, fallback: str, *_: object) -> YangError:
        ffi, lib = self._c.ffi, self._c.lib
        first = lib.ly_err_first(self._context.cdata)
        if not first:
            return YangError(fallback, None, "", "")

        def field(name: str) -> str:
            pointer: Any = getattr(first, name, None)
            return str(ffi.string(pointer).decode(errors="replace")) if pointer else ""

        # libyang 3 has a field for each path; libyang 2 has one sentence for both.
        data = re.search(r'[Dd]ata location "(.*)"', field("path"), re.DOTALL)
        schema = re.match(r'Schema location "([^"]*)"', field("path"))
        error = YangError(
            field("msg"),
            field("apptag"),
            data[1] if data else field("data_path"),
            schema[1] if schema else field("schema_path"),
        )
        lib.ly_err_clean(self._context.cdata, ffi.NULL)
        return error
