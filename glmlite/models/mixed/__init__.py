"""Mixed models: a GLM whose linear predictor has normal random effects."""
