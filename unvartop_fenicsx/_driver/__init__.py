"""Taking the steps of a run, on one grid or several."""
