"""The likelihood of a mixed model, with its random effects integrated out, and its maximum."""
