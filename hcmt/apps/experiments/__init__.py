"""Sweeps of named rows, a result file for each job, and the tables made from those files."""
