"""Reading and rebuilding whole terms, through a substitution and with no recursion."""
