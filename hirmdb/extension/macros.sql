-- Runs at LOAD. The C API has no macros, and the user's database may be read-only and should keep
-- none of ours, so they live in a database of their own.
SELECT error('hirmdb keeps its macros in a database named hirm, and that name is taken. Attach '
    || 'yours under another name, or rename its file.')
FROM duckdb_databases() WHERE lower(database_name) = 'hirm';

ATTACH ':memory:' AS hirm (READ_WRITE);

CREATE MACRO hirm.main.sql(hirm_text) AS TABLE
FROM query(hirm_sql(hirm_text, current_setting('search_path')));

CREATE MACRO hirm.main.run(hirm_text) AS hirm_run(
    hirm_text,
    current_setting('search_path'),
    (FROM query(hirm_contents(hirm_text, current_setting('search_path')))));

-- What rows.Question reads. The names come from a type, since before DuckDB 2 alias() is worked out
-- after the optimiser, which may have put another column in the place of the one that was written.
CREATE MACRO hirm.main._question(f, lent, x, y, model, context := NULL, domain := NULL) AS concat(
    f, chr(0), typeof(lent), chr(0),
    typeof((SELECT hirmdb_written FROM (SELECT x, y) AS hirmdb_written)), chr(0),
    model, chr(0), context, chr(0), domain, chr(0),
    current_setting('search_path'), chr(0), epoch_us(now()));

CREATE MACRO hirm.main._number(f, lent, x, y, model, context := NULL, domain := NULL) AS
hirm_row_number(
    hirm.main._question(f, lent, x, y, model, context := context, domain := domain), lent);

CREATE MACRO hirm.main.predict(r, c, model := NULL) AS cast_to_type(hirm_row_text(
    hirm.main._question('PREDICT', {'a': r, 'b': true}, true, c, model), {'a': r, 'b': true}), c);

CREATE MACRO hirm.main.confidence(r, c, model := NULL) AS
hirm.main._number('CONFIDENCE', {'a': r, 'b': true}, true, c, model);

CREATE MACRO hirm.main.probability(r, c, v, model := NULL) AS
hirm.main._number('PROBABILITY', {'a': r, 'b': v}, true, c, model);

CREATE MACRO hirm.main.surprise(r, c := NULL, model := NULL) AS
hirm.main._number('SURPRISE', {'a': r, 'b': true}, true, c, model);

CREATE MACRO hirm.main.similarity(a, b, context := NULL, domain := NULL, model := NULL) AS
hirm.main._number(
    'SIMILARITY', {'a': a, 'b': b}, a, b, model, context := context, domain := domain);

CREATE MACRO hirm.main.dependence(a, b, model := NULL) AS
hirm.main._number('DEPENDENCE', {'a': a, 'b': b}, a, b, model);
