"""Our states and constraints as kanren's, and kanren's as ours."""
