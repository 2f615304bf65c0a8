"""Subscriptions to events (RFC 5277, RFC 8639) and to data (RFC 8641)."""
