"""Forwarding adjacencies: the links that LSPs form (RFC 4206, RFC 6107)."""
