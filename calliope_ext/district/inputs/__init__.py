"""The study's two input sets: the authors' `published` files, and a `builtin` stand-in."""
