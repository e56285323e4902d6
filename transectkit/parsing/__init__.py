"""Numbers, positions and times as people spell them."""
