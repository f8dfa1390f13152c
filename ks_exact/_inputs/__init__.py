"""The door: what users pass becomes small typed objects here, and nowhere else."""
