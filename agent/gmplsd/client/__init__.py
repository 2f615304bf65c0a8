"""A NETCONF client, for the commands and the viewer. One event loop reaches a whole lab."""
