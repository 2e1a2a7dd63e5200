"""What the adaptive loop approximates: the diffusion problem, or a plain function."""
