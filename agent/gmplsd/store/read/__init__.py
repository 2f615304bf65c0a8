"""Reading a datastore: cursors and filters for clients, snapshots for the application."""
