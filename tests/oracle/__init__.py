"""A brute-force judge of the engines, written from the language manual alone.

    case      a program as plain data            printer   a case as .tp text
    layout    its threads, ids and instances     values    what code computes
    ticks/    every state that it can reach      answer    the right answer for it, forever if it is endless

None of those imports the product. `compare` holds the product's findings against the answer, with `verdicts`,
`measures` and `witness`. A `trial` does that for a program from `generate`, with `forcing` to make small
programs meet the engine's shortcuts. `python -m tests.oracle.campaign --help` runs many.
"""
