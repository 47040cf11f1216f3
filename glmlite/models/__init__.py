"""The protocol that every model follows, and a module for each model."""
