"""In-plane solvers: Navier and Ritz."""
