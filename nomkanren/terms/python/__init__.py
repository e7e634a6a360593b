"""Python's own values, and users' classes, as terms."""
