"""All that touches Calliope's private objects or another solver."""

from calliope_ext.backend.imports import import_calliope

import_calliope()
