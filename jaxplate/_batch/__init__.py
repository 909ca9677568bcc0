"""Evaluation of one function over many designs."""
