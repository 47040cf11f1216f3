"""Effects beyond a single coefficient."""
