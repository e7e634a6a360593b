"""What a branch knows: its substitution, its notes and the constraints that wait."""
