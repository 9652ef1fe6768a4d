-- Each case is a part of the message, and a statement that is refused with it.

-- Did you mean 'species'
SELECT PREDICT(specis) FROM birds;

-- Did you mean 'island'
SELECT PREDICT(species, given := {ilsand: 'west'});

-- Did you mean 'quantile'
SELECT PREDICT(bill, quantil := 0.5) FROM birds;

-- Did you mean 'zoo'
SELECT PREDICT(bill, model := zo) FROM birds;

-- Did you mean 'bill'
SELECT DEPENDENCE(name, mass) FROM (VALUES ('bil')) t(name);

-- Did you mean 'mass'
SELECT DEPENDENCE(bill, mas);

-- id is a key of birds
SELECT PREDICT(id) FROM birds;

-- does not name a cell
SELECT PREDICT(bill + 1) FROM birds;

-- wrong number of arguments
SELECT CONFIDENCE() FROM birds;

-- has an empty argument
SELECT PREDICT(bill, given := ) FROM birds;

-- sets given twice
SELECT PREDICT(bill, given := {mass: 1}, given := {mass: 2}) FROM birds;

-- gives a relation twice
SELECT PREDICT(bill, given := {mass: 1, MASS: 2});

-- stars takes 2 keys, not 1
SELECT PREDICT(stars(1));

-- Write a.bill or b.bill
SELECT PREDICT(bill) FROM birds a, birds b;

-- stars cannot be given
SELECT PREDICT(bill(1), given := {stars: 3});

-- is no struct
SELECT PREDICT(bill(1), given := 3);

-- bill is infinite
SELECT PREDICT(mass) FROM (SELECT 'inf'::DOUBLE AS bill);

-- strictly between 0 and 1
SELECT PREDICT(bill(1), quantile := 95);

-- and 2 does not
SELECT PREDICT(bill, quantile := id + 1) FROM birds WHERE id = 1;

-- levels have no quantiles
SELECT PREDICT(species(1), quantile := 0.5);

-- neither true nor false
SELECT PROBABILITY(species) FROM birds;

-- It takes one cell
SELECT PROBABILITY(species = 'auk' AND ringed) FROM birds;

-- It takes one cell
SELECT PROBABILITY(species LIKE 'a%') FROM birds;

-- With *, a call gives a table
SELECT PREDICT(stars(1, *));

-- exactly one key
FROM PREDICT(stars(*, *));

-- gives a table
SELECT IMPUTE(birds);

-- gives a value
FROM SURPRISE(birds);

-- bill is not about the domain food
SELECT SIMILARITY('cod', 'eel', context := bill, domain := food);

-- Add domain := bird or domain := food
SELECT SIMILARITY(1, 'cod');

-- none of the modelled columns
FROM IMPUTE((SELECT 1 AS nothing));

-- adds a column draw
FROM IMPUTE((SELECT *, 1 AS draw FROM birds), draws := 2);

-- a whole number, 1 or more
FROM IMPUTE(birds, draws := 0);

-- the limit is
FROM IMPUTE(birds, draws := 1e9);

-- the limit is
FROM SIMULATE(birds, 1e12);

-- a whole number, 0 or more
FROM SIMULATE(birds, -1);

-- the same for all rows
FROM birds, SIMULATE(birds, id);

-- has only keys
FROM SIMULATE(knows, 3);

-- holdout is a share
FROM EVALUATE(holdout := 20);

-- cannot be kept in a view
CREATE VIEW guesses AS SELECT PREDICT(species) FROM birds;

-- cannot be kept in a macro
CREATE MACRO guess(i) AS PREDICT(species(i));

-- cannot be kept in a table's definition
CREATE TABLE guesses (id INTEGER, guess VARCHAR DEFAULT PREDICT(species(1)));
