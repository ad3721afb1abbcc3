# The model as it stands. Every other file here is a scenario: a Calliope override of the model,
# which runs once its name is listed under `scenarios` in the config.
