"""Goals that wait until more is known, or that run a search of their own."""
