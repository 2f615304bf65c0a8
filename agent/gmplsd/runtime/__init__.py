"""Sockets, timers, start and stop."""
