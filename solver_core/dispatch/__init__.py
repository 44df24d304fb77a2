"""Running the plant on what is known: set points, and causal and metered replays of a day."""
