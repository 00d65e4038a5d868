"""What is looked for while sets of times are explored: one watcher for each kind of question."""
