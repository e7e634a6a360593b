"""The paper, transcribed literally and slowly. It shares no code with the solver."""
