"""YANG schema, datastores, edits, filters, validation and persistence."""
