"""A table or report to each format. No statistics."""
