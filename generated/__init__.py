"""Moment functions that the engine wrote. They import numpy and nothing else."""
