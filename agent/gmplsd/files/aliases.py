"""What the aliases of a YAML document stand for, measured without expanding them."""

from itertools import chain

import yaml

from gmplsd.files.text import FileError

_MOST_LEVELS = 256  # as in XML
_FREE_VALUES, _MOST_GROWTH = 100_000, 100
_TEXT_PER_VALUE = 64  # a longer text counts as several values

TOO_DEEP = f"it is nested too deeply: the limit is {_MOST_LEVELS} levels"


def check_aliases(root: yaml.Node, filename: str) -> None:
    """Raises FileError unless reading all of the document costs in proportion to its text."""
    sizes: dict[yaml.Node, int] = {}
    levels: dict[yaml.Node, int] = {}
    entered: set[yaml.Node] = set()
    written = 0

    def error(node: yaml.Node, cause: str) -> FileError:
        return FileError(filename, node.start_mark.line + 1, cause)

    def measure(node: yaml.Node, level: int) -> None:
        nonlocal written
        if level + levels.get(node, 0) > _MOST_LEVELS:
            raise error(node, TOO_DEEP)
        if node in sizes:
            written += 1
            return
        if node in entered:
            raise error(node, "this value has an alias to itself inside it")
        entered.add(node)
        size, below = 1, 0
        if isinstance(node, yaml.ScalarNode):
            size += len(node.value) // _TEXT_PER_VALUE
        written += size
        for child in _children(node):
            measure(child, level + 1)
            size, below = size + sizes[child], max(below, levels[child] + 1)
        sizes[node], levels[node] = size, below

    measure(root, 0)
    most = _FREE_VALUES + _MOST_GROWTH * written
    for node, size in sizes.items():  # the innermost come first
        if size > most:
            cause = (
                f"aliases expand this value too far: the limit is {_FREE_VALUES:,} values, and "
                f"{_MOST_GROWTH} more for each of the {written:,} that the file has"
            )
            raise error(node, cause)


def _children(node: yaml.Node) -> list[yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return list(chain.from_iterable(node.value))
    return list(node.value) if isinstance(node, yaml.SequenceNode) else []
