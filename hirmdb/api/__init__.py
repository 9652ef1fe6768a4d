"""The Python front door: connections, cursors, models and IPython's magics."""
