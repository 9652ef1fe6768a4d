"""A model for people to look at: its summary, pictures and report, and IPython's magics."""
