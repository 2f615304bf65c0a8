"""A NETCONF/YANG-managed GMPLS network element agent.

The commands, the YANG modules, the lab file and `gmplsd.testing` are the public interface. Every
other Python module in this package is internal.
"""
