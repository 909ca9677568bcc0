"""Through-thickness mechanics: warping functions, section integrals, and the 3D solution."""
