"""The design of a plate with many stacks. No few parameters describe one, so each step is a true analysis."""
