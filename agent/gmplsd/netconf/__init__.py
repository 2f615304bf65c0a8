"""A NETCONF server for any set of YANG modules."""
