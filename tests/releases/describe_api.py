"""Prints the public Python names of gmplsd as JSON. docs/compatibility.md lists the same."""

import enum
import importlib
import inspect
import json

# A name that a tree lacks is left out, so that later additions can be listed here.
PUBLIC = {
    "gmplsd.testing": None,  # its __all__
    "gmplsd.study": None,
    "gmplsd.testing.contract": None,
    "gmplsd.testing.rig": ["Rig"],
    "gmplsd.pytest_plugin": ["gmplsd_lab"],
    "gmplsd.fabric.driver": [
        *("Port", "Termination", "Endpoint", "CrossConnect", "Counters", "Done"),
        *("Listener", "FabricDriver", "Journal"),
    ],
    "gmplsd.fabric.table": ["CrossConnectTable"],
    "gmplsd.model.settings": ["FabricSettings", "ClientPort"],
    "gmplsd.model.switching": ["Switching"],
    "gmplsd.model.labels": ["Grid"],
    "gmplsd.model.trails": ["link_of"],
}
SPECIAL = ("__enter__", "__exit__", "__iter__", "__contains__")


def function(value):
    return {
        "kind": "coroutine" if inspect.iscoroutinefunction(value) else "function",
        "parameters": [
            [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
            for each in inspect.signature(value).parameters.values()
        ],
    }


def members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("gmplsd")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names if name in SPECIAL or not name.startswith("_"))


def is_constructed(cls):
    """Whether users call it. Only `start_lab` makes a Lab."""
    is_protocol = getattr(cls, "_is_protocol", False)
    return not (is_protocol or issubclass(cls, enum.Enum | Exception) or cls.__name__ == "Lab")


def describe(name, value):
    if isinstance(value, enum.Enum):
        yield name, {"kind": f"member {value.value}"}
    elif inspect.isclass(value):
        bases = [base.__name__ for base in value.__mro__ if base.__module__ == "builtins"]
        yield name, {"kind": f"class of {bases}", "fields": getattr(value, "_fields", None)}
        if is_constructed(value):
            yield f"{name}()", function(value)
        for member in members(value):
            yield from describe(f"{name}.{member}", getattr(value, member, None))
    elif type(value).__module__.startswith("_pytest"):
        yield name, {"kind": "fixture"}
    elif inspect.isfunction(value) or inspect.ismethod(value):
        yield name, function(value)
    else:
        yield name, {"kind": "value"}


def public():
    for module_name, names in PUBLIC.items():
        try:
            module = importlib.import_module(module_name)
        except ModuleNotFoundError:
            continue
        for name in names or module.__all__:
            if hasattr(module, name):
                yield from describe(f"{module_name}.{name}", getattr(module, name))


if __name__ == "__main__":
    print(json.dumps(dict(public())))
