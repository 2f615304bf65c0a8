"""What joins one switching layer to another."""
