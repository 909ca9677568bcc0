"""The stages of an analysis run step by step in NumPy, until compiling them would cost less."""
