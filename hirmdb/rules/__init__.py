"""What holds in every observed row holds in filled and simulated rows.

`support` and `modes` know what suits a column, `finding` and `declared` give the rules between
columns, and `filling` obeys both. Nothing is stored but the declarations.
"""

from hirmdb.rules.book import Rulebook
from hirmdb.rules.candidates import Chance
from hirmdb.rules.declared import declare
from hirmdb.rules.forms.rule import Rule

__all__ = ["Chance", "Rule", "Rulebook", "declare"]
