"""The diffusion problem as a model, with the paper's residual estimator."""
