"""The trading day: which gate is next, what is bid there, and what follows from its result."""
