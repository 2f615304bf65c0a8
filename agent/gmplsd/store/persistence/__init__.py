"""The state directory: stored datastores and users."""
