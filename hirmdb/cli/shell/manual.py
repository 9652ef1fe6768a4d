"""What .help says."""

from hirmdb.base.errors import unknown

_OVERVIEW = """\
All of DuckDB's SQL works here. A statement may span lines, and runs when it ends with ;
Tab completes, Up and Ctrl-R recall, Ctrl-C cancels, and Ctrl-D leaves.

  .help [TOPIC]            this, or more on a statement or function: .help predict
  .tables, .models         what the database holds
  .summary [MODEL]         its subsystems and clusters, and whether the chains agree
  .format table|csv|json   how rows are printed
  .quit

  CREATE MODEL m FROM t;
  SELECT PREDICT(x), CONFIDENCE(x) FROM t WHERE x IS NULL;

Statements: CREATE, FIT, DROP and DESCRIBE MODEL; SHOW MODELS
Functions:  PREDICT, CONFIDENCE, PROBABILITY, SURPRISE, SIMILARITY, DEPENDENCE,
            MUTUAL_INFORMATION, REASONS
Tables:     IMPUTE, SIMULATE, RULES, SUSPECTS, NEIGHBOURS, SUBSYSTEMS, CLUSTERS, EVALUATE,
            DIAGNOSE
A cell is a column of the current row, or a relation applied to keys: rating(7, 12).
Every function takes model := name; those about cells take given := {relation: value}."""

_HELP = {
    "CREATE": """\
CREATE [OR REPLACE] MODEL [IF NOT EXISTS] name FROM source, ... [WITH (option = value, ...)]
  Declares a model and fits it. A source is a table or view, followed by any of:
    KEY (column [AS domain], ...)    the columns that name entities
    FOREIGN KEY (column, ...) REFERENCES source [(column, ...)]
    ONE RELATION PER column          the column that names each row's relation
    TYPES (column type, ...)         BOOLEAN, CATEGORY, ORDINAL, COUNT, REAL, ROBUST or REFERENCE
    IGNORE (column, ...)
    CHECK (condition)                what every filled or simulated row obeys
    NOT APPLICABLE (column WHEN condition, ...)    blanks that are no gaps
    LABEL column                     the column that names the rows in pictures and the report
    SYMMETRIC
    ABSENT IS FALSE [FOR LISTED column] | ABSENT IS UNKNOWN
  Options: chains, sweeps, samples, seconds, seed, structure, numbers, start, dependent,
  independent, threads, scheduler.""",
    "FIT": """\
FIT MODEL name [WITH (option = value, ...)]
  Takes in added, changed and deleted rows, and continues the stored chains.""",
    "DROP": """\
DROP MODEL [IF EXISTS] name
  Removes the model, and leaves its tables.""",
    "SHOW": """\
SHOW MODELS
  A row per model, in every attached database.""",
    "DESCRIBE": """\
DESCRIBE MODEL name
  A row per relation and ignored column, with its type and the reason for that.""",
    "PREDICT": """\
PREDICT(cell [, quantile := 0.95])
  The likeliest level, or the mean or a quantile of a number.
FROM PREDICT(relation(key, *))
  Every candidate for the *, best first: entity, prediction, probability, observed.""",
    "CONFIDENCE": """\
CONFIDENCE(cell)
  The probability that the predicted level is right. For a number, the share of the column's
  variance that the evidence removes.""",
    "PROBABILITY": """\
PROBABILITY(cell = value)
  Also with <>, <, <=, >, >=, BETWEEN and IN, or of a boolean cell alone.""",
    "SURPRISE": """\
SURPRISE(cell), SURPRISE(table)
  Minus the log probability or density of the observed value, or of the whole row.""",
    "SIMILARITY": """\
SIMILARITY(a, b [, context := relation] [, domain := name])
  The probability that two entities share a cluster in that relation's subsystem.
FROM SIMILARITY(a [, context := relation])
  The other entities, best first: entity, similarity.""",
    "NEIGHBOURS": """\
FROM NEIGHBOURS(a [, context := relation] [, domain := name])
  The other entities, nearest first, by what the model believes of them: entity, distance.""",
    "REASONS": """\
REASONS(cell)
  The evidence that moved the prediction, strongest first: a list of {evidence, value, weight}.""",
    "SUSPECTS": """\
FROM SUSPECTS(table)
  Cells that are probably wrong: entity, relation, value, suggestion, probability.""",
    "DEPENDENCE": """\
DEPENDENCE(r1, r2)
  The probability that two relations share a subsystem.
FROM DEPENDENCE()
  Every pair: relation_1, relation_2, dependence.""",
    "MUTUAL_INFORMATION": """\
MUTUAL_INFORMATION(r1, r2)
  How strong the dependence of two relations is, in nats.""",
    "IMPUTE": """\
FROM IMPUTE(table [, confidence := true] [, draws := 5] [, plausible := false])
  The table with its missing cells filled, or several random completions of it.""",
    "SIMULATE": """\
FROM SIMULATE(table, n [, given := {relation: value}] [, seed := 0])
  New rows drawn from the model.""",
    "RULES": """\
FROM RULES()
  What filled and simulated rows obey: source, rule, origin.""",
    "SUBSYSTEMS": """\
FROM SUBSYSTEMS()
  One partition of the relations: subsystem, relation, certainty.""",
    "CLUSTERS": """\
FROM CLUSTERS(context := relation)
  One partition per domain: domain, entity, cluster, certainty.""",
    "EVALUATE": """\
FROM EVALUATE(holdout := 0.2)
  Hides cells, refits, and scores against mode or mean: relation, metric, model, baseline.""",
    "DIAGNOSE": """\
FROM DIAGNOSE()
  Whether the chains agree: quantity, r_hat, ess, verdict.""",
}

TOPICS = tuple(_HELP)


def about(topic: str) -> str:
    if not topic:
        return _OVERVIEW
    word = topic.split()[0].rstrip("()")
    if word.upper() not in _HELP:
        raise unknown("topic", word, TOPICS)
    return _HELP[word.upper()]
