"""Immutable data trees: lookup, transformation, differences and encodings."""
