"""`python profiled.py FILE ARGUMENTS` is gmplsd, with cProfile on from SIGUSR1 to SIGUSR2."""

import cProfile
import signal
import sys
from pathlib import Path

from gmplsd.cli.main import app

if __name__ == "__main__":
    file, profile = sys.argv.pop(1), cProfile.Profile()

    def finish(*_: object) -> None:
        profile.dump_stats(f"{file}.new")
        Path(f"{file}.new").replace(file)

    signal.signal(signal.SIGUSR1, lambda *_: profile.enable())
    signal.signal(signal.SIGUSR2, finish)
    app()
