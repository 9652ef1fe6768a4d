from hirmdb._ext.network import Network

class Beam(Network):
    def __init__(self, most: int, seed: int) -> None: ...
