"""Tasks, and the fair scheduler that runs them. It knows a goal only by its tag."""
