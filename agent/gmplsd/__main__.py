"""`python -m gmplsd`."""

from gmplsd.cli.main import app

app(prog_name="gmplsd")
