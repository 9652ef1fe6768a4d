"""Sets the paper's findings on Rummel's Dimensionality of Nations beside the posterior's.

The data code several attributes and interactions more than once, and the paper does not say which
coding it shows, so every coding is reported.
"""

import argparse
from dataclasses import dataclass
from itertools import combinations

import hirmdb
from benchmarks import study
from benchmarks.common import Table, data, options, scalar


@dataclass(frozen=True)
class Finding:
    """One of the paper's subsystems."""

    name: str
    context: str  # the relation that stands for it
    interactions: str  # the others that the paper puts there, separated by spaces
    attributes: str
    clusters: str  # what the paper says of the countries


FINDINGS = (
    Finding(
        "geopolitical blocs",
        "commonbloc2",
        "commonbloc0 commonbloc1",
        "electoralsystem0 electoralsystem1 electoralsystem2 politicalleadership0 "
        "politicalleadership1 politicalleadership2 constitutional0 constitutional1 constitutional2",
        "blocs of allies, rivals and neutrals",
    ),
    Finding(
        "economy and culture",
        "booktranslations",
        "relbooktranslations tourism reltourism tourism3 exports_rel relexports exports3",
        "incomeabs agriculturalpop artsculturengo",
        "the UK with the USA; the USSR apart",
    ),
    Finding(
        "USA as an outlier",
        "emigrants_rel",
        "relemigrants emigrants3 students relstudents",
        "",
        "the USA alone",
    ),
    Finding("sparse hostile acts", "attackembassy", "severdiplomatic", "", "one cluster"),
)

_OTHERS = "FROM countries WHERE country NOT IN ('UK', 'USA')"
_PAIRS = "FROM countries a, countries b WHERE a.country <> b.country"

# What is measured, what the paper says of it, and the query.
STATEMENTS = (
    (
        "tourists go from the UK or the USA to another country: mean probability",
        "likely",
        "SELECT avg(PROBABILITY(tourism('UK', country)) "
        f"+ PROBABILITY(tourism('USA', country))) / 2 {_OTHERS}",
    ),
    (
        "another country translates books from the UK or the USA: mean probability",
        "likely",
        "SELECT avg(PROBABILITY(booktranslations(country, 'UK')) "
        f"+ PROBABILITY(booktranslations(country, 'USA'))) / 2 {_OTHERS}",
    ),
    (
        "the UK or the USA translates books from the USSR: mean probability",
        "likely",
        "SELECT (PROBABILITY(booktranslations('UK', 'USSR')) "
        "+ PROBABILITY(booktranslations('USA', 'USSR'))) / 2",
    ),
    (
        "greatest SIMILARITY of the USA to any country, for emigration",
        "an outlier",
        "SELECT max(similarity) FROM SIMILARITY('USA', context := emigrants_rel)",
    ),
    (
        "the same for students",
        "an outlier",
        "SELECT max(similarity) FROM SIMILARITY('USA', context := students)",
    ),
    (
        "mean SIMILARITY of two countries, for attacks on embassies",
        "one cluster",
        f"SELECT avg(SIMILARITY(a.country, b.country, context := attackembassy)) {_PAIRS}",
    ),
    (
        "greatest probability of such an attack",
        "small",
        f"SELECT max(PROBABILITY(attackembassy(a.country, b.country))) {_PAIRS}",
    ),
)


def fit(db: hirmdb.Connection, **settings: object) -> None:
    db.execute(
        """
        CREATE TABLE cells AS FROM read_csv(?, delim = ' ', auto_detect = false,
            null_padding = true,
            columns = {value: 'BOOLEAN', relation: 'VARCHAR', a: 'VARCHAR', b: 'VARCHAR'})
        """,
        [str(data("reference", "nations.unary.obs"))],
    )
    db.execute(
        f"""
        CREATE VIEW countries AS SELECT DISTINCT a AS country FROM cells;
        CREATE VIEW attributes AS SELECT relation, a AS country, value FROM cells WHERE b IS NULL;
        CREATE VIEW interactions AS FROM cells WHERE b IS NOT NULL;
        CREATE MODEL nations FROM
            attributes KEY (country) ONE RELATION PER relation,
            interactions KEY (a AS country, b AS country) ONE RELATION PER relation
        {options(**settings)}
        """
    )


def subsystems(db: hirmdb.Connection) -> None:
    table = Table(
        "Nations: DEPENDENCE of the relations that the paper puts in one subsystem",
        "subsystem",
        "on",
        "interactions",
        "attributes",
    )
    dependence = {(a, b): value for a, b, value in db.execute("FROM DEPENDENCE()").fetchall()}
    for finding in FINDINGS:
        listed = [
            ", ".join(f"{name} {dependence[finding.context, name]:.2f}" for name in names.split())
            for names in (finding.interactions, finding.attributes)
        ]
        table.row(finding.name, finding.context, *listed)
    table = Table("Nations: subsystems that the paper finds apart", "first", "second", "DEPENDENCE")
    for first, second in combinations(FINDINGS, 2):
        table.row(first.name, second.name, f"{dependence[first.context, second.context]:.2f}")


def clusters(db: hirmdb.Connection) -> None:
    table = Table("Nations: CLUSTERS of countries", "subsystem", "paper", "hirmdb", "certainty")
    for finding in FINDINGS:
        [(found, certainty)] = db.execute(
            f"""
            SELECT string_agg(members, '; ' ORDER BY cluster), sum(certainty) / sum(size)
            FROM (SELECT cluster, string_agg(entity, ', ' ORDER BY entity) AS members,
                         sum(certainty) AS certainty, count(*) AS size
                  FROM CLUSTERS(context := {finding.context}) GROUP BY cluster)
            """
        ).fetchall()
        table.row(finding.name, finding.clusters, found, f"{certainty:.2f}")


def statements(db: hirmdb.Connection) -> None:
    table = Table("Nations: what the subsystems say", "quantity", "paper", "hirmdb")
    for quantity, paper, query in STATEMENTS:
        table.row(quantity, paper, f"{scalar(db, query):.2f}")


def surprises(db: hirmdb.Connection) -> None:
    table = Table(
        "Nations: the most surprising cells about blocs (paper: Cuba is neutral towards Brazil)",
        "cell",
        "value",
        "SURPRISE, in nats",
    )
    found = db.execute(
        """
        SELECT format('{}({}, {})', relation, a, b) AS cell, value, SURPRISE(value) AS surprise
        FROM interactions WHERE relation LIKE 'commonbloc%' ORDER BY surprise DESC, cell LIMIT 4
        """
    )
    for row in found.fetchall():
        table.row(*row)


def report(db: hirmdb.Connection) -> None:
    for part in (subsystems, clusters, statements, surprises):
        part(db)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    study.run(parser, fit, report)


if __name__ == "__main__":
    main()
