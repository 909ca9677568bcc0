"""A whole finite-element model of a plate: one description in `model`, and a writer for each program."""
