"""All that touches Calliope's private objects or another solver."""

from calliope_ext.solving.backends.imports import spare_imports

spare_imports()
