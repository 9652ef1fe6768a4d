"""The files of the paper's program, also as its successor GenDB spells them.

Only `tables` needs Arrow. The rest stays on NumPy, so that `hirmdb run` is small and starts fast.
"""
