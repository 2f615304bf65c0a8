"""YANG modules, compiled: the schema tree, its types and constraints, and libyang."""
