-- The private tables. {schema} is hirm_posterior in the database that gets the model.
-- Domains, entities, relations, samples, subsystems and clusters are numbered from 0.
-- Long arrays are cut into rows, because IMPORT DATABASE refuses a line of over 2 MB.

CREATE SCHEMA IF NOT EXISTS {schema};

CREATE TABLE IF NOT EXISTS {schema}._format (
    format_version INTEGER NOT NULL
);

CREATE TABLE IF NOT EXISTS {schema}._models (
    folded_name VARCHAR PRIMARY KEY,  -- two transactions cannot both create one model
    model VARCHAR NOT NULL,
    sources VARCHAR NOT NULL,
    relations INTEGER NOT NULL,
    cells HUGEINT NOT NULL,
    samples INTEGER NOT NULL,
    catalog_checksum VARCHAR NOT NULL,
    fit_checksum VARCHAR NOT NULL
);

CREATE TABLE IF NOT EXISTS {schema}._domains (
    model VARCHAR NOT NULL,
    domain INTEGER NOT NULL,
    name VARCHAR
);

CREATE TABLE IF NOT EXISTS {schema}._entities (
    model VARCHAR NOT NULL,
    domain INTEGER NOT NULL,
    entity INTEGER NOT NULL,
    name VARCHAR  -- NULL stands for '', which DuckDB 1.5 loses on its way through CSV
);

CREATE TABLE IF NOT EXISTS {schema}._relations (
    model VARCHAR NOT NULL,
    relation INTEGER NOT NULL,
    name VARCHAR,
    domains INTEGER[] NOT NULL
);

-- For a column of a table of records: the keys that cluster its domains when it is the context.
CREATE TABLE IF NOT EXISTS {schema}._contexts (
    model VARCHAR NOT NULL,
    relation INTEGER NOT NULL,
    name VARCHAR,
    domains INTEGER[] NOT NULL
);

-- Relations in different subsystems that an effect joins across a key, in both orders.
CREATE TABLE IF NOT EXISTS {schema}._ties (
    model VARCHAR NOT NULL,
    sample INTEGER NOT NULL,
    relation_1 INTEGER NOT NULL,
    relation_2 INTEGER NOT NULL
);

CREATE TABLE IF NOT EXISTS {schema}._samples (
    model VARCHAR NOT NULL,
    sample INTEGER NOT NULL,
    chain INTEGER NOT NULL,
    log_score DOUBLE NOT NULL,
    concentration DOUBLE NOT NULL,
    tie_seed BIGINT NOT NULL
);

CREATE TABLE IF NOT EXISTS {schema}._assignments (
    model VARCHAR NOT NULL,
    sample INTEGER NOT NULL,
    relation INTEGER NOT NULL,
    subsystem INTEGER NOT NULL,
    hyperparameters DOUBLE[] NOT NULL,
    loadings DOUBLE[] NOT NULL
);

CREATE TABLE IF NOT EXISTS {schema}._partitions (
    model VARCHAR NOT NULL,
    sample INTEGER NOT NULL,
    subsystem INTEGER NOT NULL,
    domain INTEGER NOT NULL,
    part INTEGER NOT NULL,
    concentration DOUBLE NOT NULL,
    clusters USMALLINT[] NOT NULL  -- of the entities from 65536 * part on
);

-- What no view needs: the description, the coded observations, factors and traces.
CREATE TABLE IF NOT EXISTS {schema}._arrays (
    model VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    dtype VARCHAR NOT NULL,
    shape BIGINT[] NOT NULL,
    part INTEGER NOT NULL,
    bytes BLOB NOT NULL
);
