"""What users run: the tasks of the commands, sweeps of experiments, and the server."""
