"""Sets the paper's findings on the yeast genes of KDD Cup 2001 beside the posterior's.

The schema is the paper's: eight relations between genes and their properties, each property being
a domain, and one between genes. The test genes' localizations are read for scoring alone.

A boolean link table clusters localizations by how common they are as well as by which genes have
them. A REFERENCE allows for how common they are, so it clusters them by their genes alone. The
paper's cluster of localizations holds the rarest ones: compare a run with --booleans.
"""

import argparse
from itertools import combinations

import hirmdb
from benchmarks import study
from benchmarks.common import Table, data, options, scalar

SINGLE = ("essential", "chromosome", "localization")  # a gene has one of each
LINKS = ("gene_class", "gene_complex", "gene_function", "gene_motif", "gene_phenotype")

GENE = "G235131"
# The paper's similarity of each gene to GENE, in the contexts of localization and class.
SIMILAR = {
    "G235278": (0.98, 0.87),
    "G239017": (0.52, 0.47),
    "G236063": (0.03, 0.13),
    "G235388": (0.83, 0.27),
    "G240065": (0.03, 0.68),
}

# Context, domain, entities that the paper finds in one cluster, and those that it finds alone.
PROPERTIES = (
    (
        "localization",
        "localization",
        ("cell wall", "extracellular", "integral membrane", "lipid particles"),
        ("cytoplasm", "nucleus"),
    ),
    (
        "gene_class",
        "class",
        ("Cyclins", "Tubulins", "Adaptins"),
        ("Transcription factors", "Polymerases"),
    ),
)

CUP_WINNER = 0.722

_WHO = ("paper", "hirmdb")


def fit(
    db: hirmdb.Connection, *, booleans: bool = False, guessed: bool = False, **settings: object
) -> None:
    """A gene's single-valued properties are references, unless their types are `guessed`. With
    `booleans` they are link tables like the others."""
    for table in ("genes", "interactions", *LINKS):
        path = data("genes", f"{table}.csv")
        db.execute(f"CREATE TABLE {table} AS FROM read_csv(?)", [str(path)])
    links = list(LINKS)
    if booleans:
        genes = f"genes KEY (gene) IGNORE ({', '.join(SINGLE)})"
        links += SINGLE
        for name in SINGLE:
            db.execute(f"CREATE VIEW {name} AS SELECT gene, {name} FROM genes WHERE {name} NOTNULL")
    elif guessed:
        genes = "genes KEY (gene)"
    else:
        genes = f"genes KEY (gene) TYPES ({', '.join(f'{name} REFERENCE' for name in SINGLE)})"
    sources = [
        genes,
        "interactions KEY (gene1 AS gene, gene2 AS gene) SYMMETRIC "
        "IGNORE (type, expression_correlation)",
        *(
            f"{table} KEY (gene, {table.removeprefix('gene_')}) ABSENT IS FALSE FOR LISTED gene"
            for table in links
        ),
    ]
    db.execute(f"CREATE MODEL yeast FROM {', '.join(sources)} {options(**settings)}")


def _pattern(similarities: tuple[float, ...]) -> str:
    """The paper's letters: unlikely, medium or likely, by thirds."""
    return "".join("UML"[min(int(3 * each), 2)] for each in similarities)


def similarities(db: hirmdb.Connection) -> None:
    table = Table(
        f"Genes: SIMILARITY to {GENE} (U, M, L: unlikely, medium, likely)",
        "gene",
        *(f"{what}: {who}" for what in ("localization", "class", "pattern") for who in _WHO),
    )
    for gene, paper in SIMILAR.items():
        [ours] = db.execute(
            "SELECT SIMILARITY($1, $2, context := localization), "
            "SIMILARITY($1, $2, context := gene_class)",
            [GENE, gene],
        ).fetchall()
        figures = [f"{each:.2f}" for pair in zip(paper, ours, strict=True) for each in pair]
        table.row(gene, *figures, _pattern(paper), _pattern(ours))


def subsystems(db: hirmdb.Connection) -> None:
    table = Table(
        "Genes: DEPENDENCE (paper: localization and class cluster the genes differently)",
        "relation",
        "on localization",
        "on class",
    )
    found = db.execute(
        "SELECT relation, DEPENDENCE(localization, relation), DEPENDENCE(gene_class, relation) "
        "FROM SUBSYSTEMS() ORDER BY relation"
    )
    for relation, *figures in found.fetchall():
        table.row(relation, *(f"{each:.2f}" for each in figures))


def properties(db: hirmdb.Connection) -> None:
    table = Table("Genes: clusters of localizations and of classes", "entities", *_WHO)
    for context, domain, together, alone in PROPERTIES:
        where = f"context := {context}, domain := {domain}"
        pairs = [
            scalar(db, f"SELECT SIMILARITY(?, ?, {where})", pair)
            for pair in combinations(together, 2)
        ]
        found = f"SIMILARITY from {min(pairs):.2f} to {max(pairs):.2f}"
        table.row(", ".join(together), "one cluster", found)
        for entity in alone:
            nearest = db.execute(f"FROM SIMILARITY(?, {where}) LIMIT 1", [entity])
            [(other, similarity)] = nearest.fetchall()
            table.row(entity, "alone", f"greatest SIMILARITY {similarity:.2f}, to {other}")
    table = Table("Genes: CLUSTERS of localizations", "localizations", "certainty")
    found = db.execute(
        "SELECT string_agg(entity, ', ' ORDER BY entity), avg(certainty) "
        "FROM CLUSTERS(context := localization, domain := localization) "
        "GROUP BY cluster ORDER BY cluster"
    )
    for members, certainty in found.fetchall():
        table.row(members, f"{certainty:.2f}")


def _kind(db: hirmdb.Connection) -> str:
    return str(
        scalar(db, "SELECT type FROM (DESCRIBE MODEL yeast) WHERE relation = 'localization'")
    )


def accuracy(db: hirmdb.Connection) -> tuple[float, float]:
    """The share of test genes localized rightly by the model, and by the commonest level."""
    guesses = "SELECT gene, PREDICT(localization(gene)) AS guess FROM test"
    if _kind(db) == "BOOLEAN":
        guesses = (
            "SELECT gene, arg_max(place, PROBABILITY(localization(gene, place))) AS guess "
            "FROM test, (SELECT DISTINCT localization FROM localization) p(place) GROUP BY gene"
        )
    [(model, commonest)] = db.execute(
        f"""
        WITH test AS (SELECT gene, list(localization) AS answers FROM read_csv(?) GROUP BY gene)
        SELECT avg(list_contains(answers, guess)::INT),
               avg(list_contains(answers, (SELECT mode(localization) FROM genes))::INT)
        FROM test JOIN ({guesses}) USING (gene)
        """,
        [str(data("genes", "localization_key.csv"))],
    ).fetchall()
    return model, commonest


def localizations(db: hirmdb.Connection) -> None:
    table = Table("Genes: localization of the 381 test genes", "method", "accuracy")
    model, commonest = accuracy(db)
    table.row("the commonest level", f"{commonest:.1%}")
    table.row("the winner of KDD Cup 2001", f"{CUP_WINNER:.1%}")
    table.row("hirmdb", f"{model:.1%}")


def report(db: hirmdb.Connection) -> None:
    for part in (similarities, subsystems, properties) if _kind(db) != "CATEGORY" else ():
        part(db)
    localizations(db)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--booleans",
        action="store_true",
        help="model essential, chromosome and localization as link tables, not as REFERENCE",
    )
    parser.add_argument(
        "--guessed", action="store_true", help="leave their types to hirmdb; reports only accuracy"
    )
    study.run(parser, fit, report)


if __name__ == "__main__":
    main()
