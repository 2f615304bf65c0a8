"""Values that the protocol layers share."""
