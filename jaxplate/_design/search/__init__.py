"""The searches on one panel's approximations: by gradient, and among stacks that can be laid."""
