"""From points to structures: selection geometry, clustering, learning, clean-up, statistics."""
