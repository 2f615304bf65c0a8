"""Next-hop routing: where an LSP goes from this node."""
