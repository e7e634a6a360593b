"""Relations that may call themselves: inductive, tabled and coinductive."""
