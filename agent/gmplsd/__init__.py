"""A NETCONF/YANG-managed GMPLS network element agent.

The commands, the YANG modules, the lab file, `gmplsd.testing`, `gmplsd.study` and the driver
interface are public, as docs/compatibility.md lists them. All else in this package is internal.
"""
