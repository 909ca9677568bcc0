"""Bending, vibration, buckling, stress and strength."""
