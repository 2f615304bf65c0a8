"""The gmplsd command."""
