"""Tests on a fit, and selection by them."""
