"""The tunnels that start at this node."""
