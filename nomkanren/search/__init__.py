"""Goals as data, the fair scheduler, relations, and answers."""
