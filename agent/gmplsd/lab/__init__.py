"""Many agents on one machine, described by one file."""
