"""Calliope's math, evaluated straight into a sparse matrix.

Calliope holds a Python object for each member of each array, with or without a value. Here its
own parse trees are evaluated with NumPy, only at the points where a row or an expression exists.
"""
