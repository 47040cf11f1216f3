"""Formula-driven regression for epidemiologists."""
