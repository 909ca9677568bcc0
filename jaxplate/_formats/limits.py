"""Limits on input, far above real use: past them a typing slip is refused at once."""

MAX_PLIES = 10_000
LARGEST_ID = 99_999_999  # of a Nastran card
MAX_REPEAT = 10_000
MAX_CONTROL_POINTS = 50  # along one side, of a steering or a taper
MAX_NESTING = 20  # brackets inside brackets, and INCLUDE files inside INCLUDE files
MAX_CODE_CHARACTERS = 500_000
MAX_FILE_BYTES = 16 * 2**20  # files read whole, such as case files
MAX_DECK_BYTES = 4 * 2**30  # a Nastran deck with its INCLUDE files, read line by line
MAX_LINE_CHARACTERS = 2**20  # files read line by line
MAX_SHELL_ELEMENTS = 200_000  # of an exported model
FINENESS = (0.2, 10.0)  # of its mesh
SHELL_FORMATS = ("nastran", "abaqus", "calculix")
