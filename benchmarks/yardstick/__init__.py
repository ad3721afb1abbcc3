"""The parts of `benchmarks/suite.py`. Only `trial` imports the package that is measured."""
