"""Calls and their virtual TE links (RFC 4974, RFC 6001 section 5.1)."""
