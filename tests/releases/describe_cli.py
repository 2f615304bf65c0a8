"""`describe_cli.py ENTRY-POINT [EARLIER]` prints each command's parameters as JSON.

It tries values on each. Given an earlier output, it also tries those that were accepted there.
"""

import json
import re
import sys
from importlib.metadata import EntryPoint
from pathlib import Path

import typer

NUMBERS = (-1, 0, 1, 7, 8, 255, 256, 1000, 65535, 65536, 2**32 - 1, 2**32)
SAMPLES = (*map(str, NUMBERS), "0.5", "4G", "2.5Gbps", "STM-16", "oc-192", "word", "a/b.c", "-", "")


def accepts(parameter, context, value):
    try:
        parameter.process_value(context, value)
    except typer.BadParameter:
        return False
    return True


def describe(parameter, context, earlier):
    is_flag = getattr(parameter, "is_flag", False)
    repeats = bool(parameter.multiple or parameter.nargs == -1)
    # Its help names its choices and its bounds.
    named = re.findall(r"\w[\w.-]*", " ".join(parameter.get_help_record(context) or ()))
    samples = () if is_flag else {*SAMPLES, *earlier.get("accepts", ()), *named}
    variables = parameter.envvar or []
    return {
        "required": parameter.required,
        "variables": [variables] if isinstance(variables, str) else variables,
        "accepts": sorted(e for e in samples if accepts(parameter, context, [e] if repeats else e)),
        "repeats": repeats,
        "is-flag": is_flag,
        "counts": getattr(parameter, "count", False),
        "default": getattr(parameter.default, "value", parameter.default),
    }


def commands(command, name, earlier):
    context, described = typer.Context(command), {}
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for parameter in command.params:
        names = [parameter.opts, parameter.secondary_opts]
        if parameter in arguments:
            names = [[f"argument {arguments.index(parameter) + 1}"]]
        for spellings in names:
            for each in spellings:
                before = earlier.get(name, {}).get(each, {})
                described[each] = describe(parameter, context, before) | {"same-as": spellings}
    yield name, described
    for word, below in getattr(command, "commands", {}).items():
        yield from commands(below, f"{name} {word}", earlier)


if __name__ == "__main__":
    app = EntryPoint("gmplsd", sys.argv[1], "console_scripts").load()
    earlier = json.loads(Path(sys.argv[2]).read_text()) if sys.argv[2:] else {}
    print(json.dumps(dict(commands(typer.main.get_command(app), "gmplsd", earlier)), default=str))
