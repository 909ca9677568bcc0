"""Layup optimisation: a search on approximations, fresh analyses to mend them, and a verdict."""
