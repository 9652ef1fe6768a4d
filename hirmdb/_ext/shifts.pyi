from hirmdb._ext.sway import Sway
from hirmdb.core.system import Floats

VARIANCES: Floats
CHANCES: Floats

class Shifts(Sway): ...
