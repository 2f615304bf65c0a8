"""Per YANG module: configuration to intent, state to data, events to notifications."""
