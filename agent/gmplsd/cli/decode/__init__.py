"""`gmplsd decode`: the traffic engineering content of a capture, as text."""

from gmplsd.cli.decode.command import decode

__all__ = ["decode"]
