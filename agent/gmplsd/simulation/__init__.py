"""Whole agents on a virtual clock, in one process and with no sockets."""
