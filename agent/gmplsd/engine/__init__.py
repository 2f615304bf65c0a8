"""One node: takes intent, packets and time; gives packets and events."""
