"""A model for people to look at: its summary, its pictures and the HTML page."""
