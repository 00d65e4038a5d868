"""The limits that docs/firmware.md states."""

FILES = 20_000
FILE_BYTES = 16_000_000
TOTAL_BYTES = 200_000_000
INCLUDE_DEPTH = 64
INCLUSIONS = 100  # of one file in one source file
MACRO_DEPTH = 64
EXPANSION = 1_000_000  # characters that one use of a macro may make, with all its steps
CALL_DEPTH = 100
LOOP_DEPTH = 10  # within one function
CONTEXTS = 200  # for one function: the different arguments and guards with which it is followed
THREADS = 500
