"""The key `tariff`: from YAML or a URDB record to the lines of a bill and the math's inputs."""
