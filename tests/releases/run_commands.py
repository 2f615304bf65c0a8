"""`run_commands.py ENTRY-POINT JSON` runs several command lines, and prints their outputs as JSON.

One process does, since it takes longer to start than they take to run.
"""

import json
import sys
from importlib.metadata import EntryPoint

from typer.testing import CliRunner

app = EntryPoint("gmplsd", sys.argv[1], "console_scripts").load()
outputs = []
for words in json.loads(sys.argv[2]):
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    if done.exit_code:
        sys.exit(f"{words} has ended with status {done.exit_code}: {done.output}")
    outputs.append(done.stdout)
print(json.dumps(outputs))
