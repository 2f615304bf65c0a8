"""Finds YANG modules on disk, with all that they import, and has pyang compile them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any, NamedTuple

from pyang import context, error, repository, util

from gmplsd.store.api import Modules

Statement = Any  # pyang has no type annotations

_PROSE = ("description", "reference", "contact", "organization")


class SchemaError(Exception):
    """The YANG modules are missing or wrong."""


class RawStatement(NamedTuple):
    """A statement as its file has it, less the prose. pyang changes its own as it compiles."""

    keyword: str
    argument: str | None
    body: tuple["RawStatement", ...] = ()


@dataclass(frozen=True)
class ModuleSource:
    """A module or submodule, as a server announces and serves it."""

    name: str
    revision: str  # empty if it has none
    namespace: str
    belongs_to: str | None
    implemented: bool
    features: tuple[str, ...]
    deviations: tuple[str, ...]  # the modules that deviate from this one
    only_definitions: bool  # it has nothing to implement: only types, groupings and the like
    text: str
    written: RawStatement


@dataclass(frozen=True)
class Compiled:
    context: Any
    sources: tuple[ModuleSource, ...]
    statements: Mapping[str, Statement]


def compile_modules(groups: Sequence[Modules]) -> Compiled:
    directories = [group.directory for group in groups] + _ietf_directories()
    implemented = [name for group in groups for name in group.names]
    features = {name: on for group in groups for name, on in group.features.items()}
    ctx = context.Context(repository.FileRepository("", use_env=False))
    statements: dict[str, Statement] = {}
    texts: dict[str, str] = {}
    written: dict[str, RawStatement] = {}
    wanted = list(implemented)
    for name in wanted:
        if name not in statements:
            file = _find(name, directories)
            texts[name] = file.read_text(encoding="utf-8")
            module = statements[name] = ctx.add_module(str(file), texts[name])
            _raise_errors(ctx)
            written[name] = _written(module)
            ctx.features[name] = list(features.get(name, ()))
            wanted += [s.arg for s in module.substmts if s.keyword in ("import", "include")]
    ctx.validate()
    _raise_errors(ctx)

    # pyang applies the augments of a module that is only imported; RFC 7950 section 5.6.5 does not.
    for module in statements.values():
        if module.i_modulename not in implemented:
            for augment in module.search("augment"):
                for child in augment.i_children:
                    child.i_not_implemented = True

    deviations = {
        (deviation.i_target_node.i_module.i_modulename, name)
        for name in implemented
        for deviation in statements[name].search("deviation")
    }
    sources = []
    for name, module in sorted(statements.items()):
        owner = module.i_modulename
        sources.append(
            ModuleSource(
                name=name,
                revision=util.get_latest_revision(module) if module.search("revision") else "",
                namespace=statements[owner].search_one("namespace").arg,
                belongs_to=None if owner == name else owner,
                implemented=owner in implemented,
                features=tuple(features.get(name, ())),
                deviations=tuple(sorted(by for target, by in deviations if target == name)),
                only_definitions=not (module.i_children or module.search("augment")),
                text=texts[name],
                written=written[name],
            )
        )
    return Compiled(ctx, tuple(sources), statements)


def prefixes_at(statement: Statement, namespaces: Mapping[str, str]) -> dict[Any, str]:
    """The namespace of each prefix where a statement was written. None is its own module's."""
    module = statement.i_orig_module
    imported = {prefix: namespaces[name] for prefix, (name, _) in module.i_prefixes.items()}
    return {None: namespaces[module.i_modulename], **imported}


def _written(statement: Statement) -> RawStatement:
    keyword = statement.raw_keyword
    body = tuple([_written(each) for each in statement.substmts if each.keyword not in _PROSE])
    return RawStatement(
        keyword if isinstance(keyword, str) else ":".join(keyword), statement.arg, body
    )


def _find(name: str, directories: Sequence[Path]) -> Path:
    for directory in directories:
        if files := [*directory.glob(f"{name}.yang"), *directory.glob(f"{name}@*.yang")]:
            return max(files)
    raise SchemaError(f"no YANG module {name} in {', '.join(map(str, directories))}")


@cache
def _ietf_directories() -> list[Path]:
    files = distribution("pyang").files or []
    parents = {Path(file.locate()).parent for file in files if file.suffix == ".yang"}
    return sorted(parent.resolve() for parent in parents)


def _raise_errors(ctx: Any) -> None:
    for position, tag, arguments in ctx.errors:
        if error.is_error(error.err_level(tag)):
            raise SchemaError(f"{position}: {error.err_to_str(tag, arguments)}")
