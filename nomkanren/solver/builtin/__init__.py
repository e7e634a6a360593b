"""The constraints behind the package's own goals."""
