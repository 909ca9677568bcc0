"""Published values, and our results beside them."""
