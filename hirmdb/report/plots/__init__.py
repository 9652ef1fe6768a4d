"""The four pictures. Each module's `draw` fills and sizes an empty matplotlib figure."""
