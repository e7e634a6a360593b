"""The paper's deterministic rules, and a short cut past them for the usual equations."""
