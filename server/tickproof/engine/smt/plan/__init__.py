"""Which instances go into a formula, and what is known of them before the solver is asked."""
