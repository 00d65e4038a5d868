"""The rules of execution, tick by tick, and what all their schedules show. Times are relative to now.

    code      a thread as a flat list of instructions      places     what one thread does by itself
    machine   who runs, and the passing of time            graph      every state that can be reached
    events    what a move shows to those who watch

So an endless program has finitely many states, unless a backlog or a value grows without end.
`assertions`, `conflicts` and `windows` each go through the graph with a little memory of their own.
"""
