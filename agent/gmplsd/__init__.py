"""A NETCONF/YANG-managed GMPLS network element agent.

The commands, the YANG modules and the lab file are the public interface. Every Python module
in this package is internal.
"""
