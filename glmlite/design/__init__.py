"""Terms and rows to a `ModelData`, with the `DesignInfo` that codes new data the same way."""
