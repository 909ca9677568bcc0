"""`python -m jaxplate`."""

import sys

from jaxplate._app.main import main

if __name__ == "__main__":
    sys.exit(main())
