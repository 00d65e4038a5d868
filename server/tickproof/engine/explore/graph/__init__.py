"""The states that one processor reaches with no preemption."""
