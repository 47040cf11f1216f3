"""Formula and frame to a `Design`, with the `Spec` that codes new data the same way."""
