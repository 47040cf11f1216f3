"""The estimate, its covariance, and what a fit can support."""
