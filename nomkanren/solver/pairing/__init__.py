"""Which bindings of two letrecs may go together, for rule (7).

Everything here only proposes pairings, and the rule then checks each. A fault here could
lose a unifier, but never make a wrong one.
"""
