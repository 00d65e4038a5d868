"""How large a program may be. Past a limit it is refused before the work is done."""

CHARACTERS = 4_000_000  # in a file
TOKENS = 1_000_000  # words and signs in a file
NESTING = 100  # blocks, branches and operators within one another
DIGITS = 100  # of a number, written or computed
NAME = 255  # characters
THREADS = 50_000
EXPANDED_TOKENS = 2_000_000  # words and signs, with each family's body counted once for each thread
INSTANCES = 1_000_000  # with counted loops unrolled
BINDINGS = 10_000_000  # of one part of an assertion
ERRORS = 100  # reported for one file
