"""Terms as graphs: canonical forms, symmetries, and infinite unfoldings."""
