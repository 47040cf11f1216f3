"""The numbers and the layout of `crosstab`."""
