"""Where the YANG modules and the examples are: in the wheel, or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "share" if (_PACKAGE / "share").is_dir() else _PACKAGE.parents[1]

YANG = _ROOT / "yang"
EXAMPLES = _ROOT / "examples"
