"""`pinned.py FOLDER MODULE-OR-SCRIPT ARGUMENT...` runs it, if gmplsd is imported from FOLDER."""

import runpy
import sys
from pathlib import Path

import gmplsd

folder, target = Path(sys.argv[1]).resolve(), sys.argv[2]
if Path(gmplsd.__file__).resolve().parents[1] != folder:
    sys.exit(f"gmplsd comes from {gmplsd.__file__}, and not from {folder}")
del sys.argv[:2]
if target.endswith(".py"):
    sys.path.insert(0, str(Path(target).parent))
    runpy.run_path(target, run_name="__main__")
else:
    runpy.run_module(target, run_name="__main__", alter_sys=True)
