"""Materials, laminates, plates, loads, and small numerical kernels."""
