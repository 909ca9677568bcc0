"""Case files: TOML with units, checked without loading JAX."""
