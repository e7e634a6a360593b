"""The one copier and the one key, for all that leaves a branch."""
