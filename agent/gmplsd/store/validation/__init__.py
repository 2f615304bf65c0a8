"""Constraints and defaults, as libyang judges them."""
