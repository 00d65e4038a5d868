"""The processes that do the solving for the command line and the server.

Only killing a process stops everything: Z3 and the compiler have stretches in which they heed no clock.
"""
