"""Switching fabrics: the driver interface and the software driver."""
