"""The paper's rounds, extended to real schedulers. In a round one call is made, or time passes."""
