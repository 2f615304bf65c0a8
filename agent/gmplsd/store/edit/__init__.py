"""From the XML of an edit to a new data tree."""
