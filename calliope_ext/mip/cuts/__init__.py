"""Cutting planes that tell a relaxation that a unit is either on or off."""
