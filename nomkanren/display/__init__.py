"""Terms for people: reprs, HTML for notebooks, pictures, and why two terms don't unify."""
