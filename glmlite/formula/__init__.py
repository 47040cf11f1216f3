"""Formula text to terms, and expressions to their values."""
