"""The names of commands."""

CHECK = "tickproof.server.check"
STOP = "tickproof.server.stop"
APPLY = "tickproof.server.apply"  # a code action, for a client that takes only commands
SHOW_TIMELINE = "tickproof.showTimeline"  # the client's own, if it has a timeline panel
