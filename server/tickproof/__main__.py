import os
import sys

if __name__ == "__main__":
    # `python -m` puts the current folder first, where a user's `signal.py` would stand in for Python's.
    if sys.path[0] == os.getcwd() != os.path.dirname(os.path.dirname(__file__)):
        del sys.path[0]

    from tickproof.cli import main

    sys.exit(main())
