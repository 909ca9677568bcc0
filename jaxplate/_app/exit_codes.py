"""What the command line returns to the shell."""

OK = 0
NOT_MET = 1  # the run finished, but a limit or a check is not met
BAD_INPUT = 2
SYSTEM_ERROR = 3  # a file could not be written, or memory ran out
NO_ANSWER = 4  # an analysis did not converge
INTERNAL_ERROR = 70
INTERRUPTED = 130
CLOSED_PIPE = 141
