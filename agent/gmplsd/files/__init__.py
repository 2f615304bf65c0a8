"""Files that people write, read with the line of each value for the error messages."""
