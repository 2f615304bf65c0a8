"""A configuration file: XML, or RFC 7951 JSON, or the same in YAML."""

from dataclasses import dataclass

from gmplsd.files.document import load
from gmplsd.files.text import FileError, decode_text
from gmplsd.files.xmlconfig import load_xml
from gmplsd.files.yangdata import Lines, read_data, refusal, schema
from gmplsd.store.api import Data, DataError

_WRAPPERS = ("rpc-reply", "data", "config")
_LABEL = "the configuration"


@dataclass(frozen=True)
class ConfigFile:
    filename: str
    data: Data  # by top-level `module:name`
    lines: Lines

    def refusal(self, error: DataError) -> FileError:
        return refusal(error, self.filename, self.lines)


def parse_config(content: str | bytes, filename: str, *, whole: bool = True) -> ConfigFile:
    """Checks names and types, and raises FileError. Constraints are for the agent.

    Unless it is `whole`, the file is to be merged into a configuration.
    """
    text = decode_text(content, filename)
    if text.lstrip().startswith("<"):
        document = load_xml(text, filename, schema().root, _LABEL, whole=whole)
    else:
        document = load(text, filename, _LABEL)
        while len(members := document.mapping()) == 1:
            ((key, inner),) = members.items()
            if key.rpartition(":")[2] not in _WRAPPERS:
                break
            document = inner
    lines: Lines = {}
    data = read_data(schema().root, document, lines)
    return ConfigFile(filename, {k: v for k, v in data.items() if v is not None}, lines)
