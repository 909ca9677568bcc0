"""Case files with [[panels]], which state a part to design or to check."""
