"""The names of commands."""

CHECK = "tickproof.server.check"
STOP = "tickproof.server.stop"
SHOW_TIMELINE = "tickproof.showTimeline"  # the client's own, if it has a timeline panel
