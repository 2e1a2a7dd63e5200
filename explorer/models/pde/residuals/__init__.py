"""The residual estimator η(k) = ‖Δ_k(a∇u_n)‖, for each form of the coefficient."""
