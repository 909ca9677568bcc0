"""Layup codes, built-in materials and the files exchanged with other programs."""
