"""Which backend and solver a model gets."""

import calliope


def backend_of(model: calliope.Model) -> str:
    """`highs`, unless the model itself asks for another backend or for a Pyomo solver."""
    if "backend" in model.config.build.model_fields_set:
        return model.config.build.backend
    chosen = "solver" in model.config.solve.model_fields_set
    return "pyomo" if chosen and "highs" not in model.config.solve.solver else "highs"
