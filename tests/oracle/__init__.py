"""A brute-force judge of the engines, written from the language manual alone.

    case        a program as plain data            printer     a case as .tp text
    layout      its threads, ids and instances     values      what code computes
    machine     the rules of execution             schedules   every way that they can go
    claims      timing properties                  answer      the right answer for a case
    recurrence  responses and deadlines over all time

None of those imports the product. `compare`, `witness`, `partial` and `forever` hold its findings against
them, in a `trial` of a program from `generate`. `python -m tests.oracle.campaign --help` runs many.
"""
