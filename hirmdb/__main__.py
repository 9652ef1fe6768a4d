import sys

from hirmdb.cli import main

sys.exit(main())
