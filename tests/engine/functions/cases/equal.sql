-- Each case is a comment and two queries that give the same rows, in any order.

-- a column and a relation applied to the key
SELECT id, PREDICT(species), CONFIDENCE(bill), SURPRISE(mass) FROM birds;
SELECT id, PREDICT(species(id)), CONFIDENCE(bill(id)), SURPRISE(mass(id)) FROM birds;

-- two keys
SELECT bird, food, PREDICT(stars), SURPRISE(stars) FROM ratings;
SELECT bird, food, PREDICT(stars(bird, food)), SURPRISE(ratings.stars(bird, food)) FROM ratings;

-- case, quotes, spaces and comments
SELECT predict /* ( */ ( "SPECIES" ), Predict(B.Bill) FROM birds AS b;
SELECT PREDICT(species), PREDICT(bill) FROM birds;

-- a row's absent columns come from the stored cells
SELECT id, PROBABILITY(species = 'auk') FROM (SELECT id FROM birds);
SELECT id, PROBABILITY(species = 'auk') FROM birds;

-- a key under the name that another table gives it
SELECT bird, PREDICT(mass) FROM ratings;
SELECT bird, PREDICT(mass(bird)) FROM ratings;

-- a table of links, by the row's keys
SELECT PROBABILITY(knows), SURPRISE(k) FROM knows AS k;
SELECT PROBABILITY(knows(bird, other)), SURPRISE(knows(bird, other)) FROM knows;

-- an unlisted link is false
SELECT SURPRISE(knows(1, 2));
SELECT -ln(PROBABILITY(NOT knows(1, 2)));

-- a self-join
SELECT a.id, PREDICT(b.bill) FROM birds a JOIN birds b ON b.id = a.id + 1;
SELECT id - 1, PREDICT(bill) FROM birds WHERE id > 1;

-- a join condition
SELECT count(*) FROM birds a LEFT JOIN (VALUES ('auk')) v(name) ON PREDICT(a.species) = name WHERE name IS NULL;
SELECT count(*) FROM birds WHERE PREDICT(species) <> 'auk';

-- a column that a join shares belongs to the model's table
SELECT id, PREDICT(island) FROM (SELECT 'west' AS island) JOIN birds USING (island);
SELECT id, PREDICT(island) FROM birds WHERE island = 'west';

-- a join in brackets, and a semi join
SELECT PREDICT(mass) FROM (birds b JOIN range(5) r ON b.id = r.range) SEMI JOIN birds c ON c.id = b.id;
SELECT PREDICT(mass) FROM birds WHERE id < 5;

-- the row of a join is made of all its tables
SELECT PREDICT(mass) FROM (SELECT 'west' AS island), (SELECT 61.0 AS bill);
SELECT PREDICT(mass, given := {island: 'west', bill: 61.0});

-- another table's id is not the bird's
SELECT PREDICT(mass) FROM fresh, (SELECT 3 AS id, 'x' AS note);
SELECT PREDICT(mass) FROM fresh;

-- common table expressions that use one another and hold calls
WITH a AS (SELECT bill, PREDICT(island) AS island FROM fresh), b AS MATERIALIZED (FROM a) SELECT PREDICT(mass) FROM b;
SELECT PREDICT(mass, given := {island: PREDICT(island)}) FROM fresh;

-- an expression that hides a table
WITH birds AS (FROM fresh) SELECT PREDICT(mass) FROM birds;
SELECT PREDICT(mass) FROM fresh;

-- a recursive expression
WITH RECURSIVE walk(id, m) AS (SELECT 1, 0.0::DOUBLE UNION ALL SELECT id + 1, PREDICT(mass) FROM walk WHERE id < 4) SELECT m FROM walk WHERE id > 1;
SELECT PREDICT(mass) FROM birds WHERE id < 4;

-- a correlated subquery
SELECT id, (SELECT max(PREDICT(bill) + PREDICT(stars)) FROM ratings WHERE bird = b.id) FROM birds b;
SELECT id, max(PREDICT(b.bill) + PREDICT(r.stars)) FROM birds b LEFT JOIN ratings r ON bird = id GROUP BY id;

-- a lateral subquery
SELECT PREDICT(x.mass) FROM fresh f, LATERAL (SELECT f.bill + 1 AS bill) x;
SELECT PREDICT(mass) FROM (SELECT bill + 1 AS bill FROM fresh);

-- each arm of a union has its own rows
SELECT PREDICT(mass) FROM fresh UNION ALL SELECT PREDICT(mass) FROM birds;
FROM (SELECT PREDICT(mass) FROM fresh) UNION ALL (SELECT PREDICT(mass(id)) FROM birds);

-- GROUP BY and HAVING
SELECT PREDICT(species), count(*) FROM birds b GROUP BY predict(species) HAVING avg(CONFIDENCE(species)) > 0;
SELECT p, count(*) FROM (SELECT PREDICT(species) AS p FROM birds) GROUP BY ALL;

-- windows and QUALIFY
SELECT id FROM birds WINDOW w AS (PARTITION BY PREDICT(island) ORDER BY PREDICT(mass), id) QUALIFY row_number() OVER w = 1;
SELECT DISTINCT ON (PREDICT(island)) id FROM birds ORDER BY PREDICT(mass), id;

-- FROM first, and an alias before its value
FROM b: birds SELECT m: PREDICT(b.mass) WHERE species IS DISTINCT FROM PREDICT(island);
SELECT PREDICT(mass) FROM birds;

-- FROM inside a function
SELECT extract(year FROM PREDICT(hatched)) FROM birds;
SELECT year(PREDICT(hatched)) FROM birds;

-- a lambda
SELECT unnest([PREDICT(mass(i)) FOR i IN [1, 2, 3]]);
SELECT PREDICT(mass) FROM birds WHERE id <= 3;

-- a pivot
PIVOT birds ON ringed USING max(PREDICT(mass)) GROUP BY island;
PIVOT (SELECT *, PREDICT(mass) AS m FROM birds) ON ringed USING max(m) GROUP BY island;

-- given overrides a column
SELECT PREDICT(mass, given := {'island': 'west', "bill": bill + 1}) FROM fresh;
SELECT PREDICT(mass) FROM (SELECT 'west' AS island, bill + 1 AS bill FROM fresh);

-- given may be any struct
SELECT PREDICT(mass, given := f) FROM fresh f;
SELECT PREDICT(mass) FROM fresh;

-- a given NULL is unknown
SELECT PREDICT(mass, given := {island: NULL, bill: 45}), PREDICT(mass(1), given := {bill: NULL});
SELECT PREDICT(mass(-1), given := {bill: 45}), (SELECT PREDICT(mass) FROM (SELECT 1 AS id, NULL AS bill));

-- NaN is missing
SELECT PREDICT(mass, given := {bill: 'nan'::DOUBLE});
SELECT PREDICT(mass);

-- a cell is no evidence for itself
SELECT id, PROBABILITY(species = 'auk'), PREDICT(bill) FROM birds;
SELECT id, PROBABILITY(species = 'auk', given := {species: 'tern'}), PREDICT(bill, given := {bill: 0}) FROM birds;

-- a key that the model has not seen is a new entity, whatever its type
SELECT PREDICT(mass(1000)), PREDICT(mass('nobody')), PREDICT(mass(1.5)), PREDICT(mass('1'));
SELECT PREDICT(mass), PREDICT(mass), PREDICT(mass), PREDICT(mass(1));

-- NULL gives NULL
SELECT PREDICT(species(NULL)), CONFIDENCE(stars(1, NULL)), PROBABILITY(bill(1) < NULL), PROBABILITY(island(1) >= NULL), SIMILARITY(1, NULL), DEPENDENCE(bill, NULL), SURPRISE(species(10)), PREDICT(bill(1), quantile := NULL);
SELECT NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL;

-- negations
SELECT PROBABILITY(species <> 'auk'), PROBABILITY(NOT ringed), PROBABILITY(ringed IS NOT TRUE), PROBABILITY(bill NOT BETWEEN 40 AND 50) FROM birds;
SELECT 1 - PROBABILITY(species = 'auk'), 1 - PROBABILITY(ringed), PROBABILITY(ringed = false), PROBABILITY(bill < 40) + PROBABILITY(bill > 50) FROM birds;

-- lists
SELECT PROBABILITY(species IN ('auk', 'gull', 'auk')), PROBABILITY(species NOT IN ['tern']), PROBABILITY(species IN (SELECT 'auk')), PROBABILITY(mass IN (900, 901, 900)) FROM fresh;
SELECT 1 - PROBABILITY(species = 'tern'), PROBABILITY(species != 'tern'), PROBABILITY(species == 'auk'), PROBABILITY(mass = 900) + PROBABILITY(mass = 901) FROM fresh;

-- levels compare as SQL compares them
SELECT PROBABILITY(species < 'h'), PROBABILITY(species >= 'gull'), PROBABILITY(species BETWEEN 'b' AND 'gull') FROM fresh;
SELECT PROBABILITY(species <> 'tern'), PROBABILITY(species <> 'auk'), PROBABILITY(species = 'gull') FROM fresh;

-- the cell on the right, and dates
SELECT PROBABILITY(40 < bill), PROBABILITY(hatched <= '2020-04-01'), PROBABILITY(bill>-1) FROM fresh;
SELECT PROBABILITY(bill > 40), PROBABILITY(hatched < DATE '2020-04-02'), 1 - PROBABILITY(bill<=-1) FROM fresh;

-- a column to the left of the cell is a value
SELECT PROBABILITY(least < mass), PROBABILITY(lower('AUK') = species, given := NULL) FROM (SELECT 2000 AS least);
SELECT PROBABILITY(mass > 2000), PROBABILITY(species = 'auk');

-- surprise is minus the log probability
SELECT SURPRISE(species), SURPRISE(ringed) FROM birds;
SELECT -ln(PROBABILITY(species = species)), -ln(PROBABILITY(ringed = ringed)) FROM birds;

-- relations by name and by text
SELECT DEPENDENCE(relation_1, d.relation_2), DEPENDENCE(species, 'ma' || 'ss') FROM DEPENDENCE() d;
SELECT dependence, (SELECT DEPENDENCE(b.mass, species) FROM birds b LIMIT 1) FROM hirm_posterior.dependence;

-- the table of dependences
FROM DEPENDENCE();
SELECT * EXCLUDE (model) FROM hirm_posterior.dependence;

-- the table of similarities
FROM SIMILARITY(1, context := bill);
SELECT id, SIMILARITY(1, id, context := 'bill') FROM birds WHERE id <> 1;

-- similarity agrees with the view
SELECT entity::VARCHAR, similarity.similarity FROM SIMILARITY('cod', context := stars);
SELECT entity_2, similarity FROM hirm_posterior.similarity WHERE entity_1 = 'cod' AND entity_2 <> 'cod' AND context = 'stars';

-- the keys tell their domain
SELECT SIMILARITY(a.food, b.food), SIMILARITY(a.bird, b.bird), SIMILARITY(a.bird + 0, 2) FROM ratings a, ratings b WHERE a.bird = 1;
SELECT SIMILARITY(a.food, b.food, domain := food), SIMILARITY(a.bird, b.bird, domain := bird), SIMILARITY(1, 2) FROM ratings a, ratings b WHERE a.bird = 1;

-- a row stands for its entity, and a context may vary
SELECT SIMILARITY(a, b, context := r) FROM birds a, birds b, (SELECT 'bill' AS r) WHERE a.id = 1;
SELECT SIMILARITY(1, id, context := bill) FROM birds;

-- an entity is like itself
SELECT SIMILARITY(1, 1), SIMILARITY(999, 999, domain := bird);
SELECT 1, 1;

-- candidates of a number
SELECT entity, prediction, observed FROM PREDICT(stars(1, *));
SELECT food, PREDICT(stars(1, food)), any_value(stars) FILTER (bird = 1) FROM ratings GROUP BY food;

-- candidates of a link
SELECT entity, probability, observed FROM PREDICT(knows(*, 4)) AS p;
SELECT id, PROBABILITY(knows(id, 4)), (SELECT true FROM knows WHERE bird = id AND other = 4) FROM birds WHERE id <> 4;

-- candidates of a level
SELECT entity, prediction, probability, observed FROM PREDICT(species(*));
SELECT id, PREDICT(species), CONFIDENCE(species), species FROM birds;

-- a table function sees the tables to its left
SELECT id, entity, prediction FROM birds, PREDICT(stars(id, *)) WHERE id < 4;
SELECT id, food, PREDICT(stars(id, food)) FROM birds, (SELECT DISTINCT food FROM ratings) WHERE id < 4;

-- a table function of NULL has no rows
SELECT entity FROM SIMILARITY(NULL, context := bill) UNION ALL SELECT entity FROM PREDICT(knows(NULL, *));
SELECT 1 WHERE false;

-- CALL
CALL SUBSYSTEMS();
FROM SUBSYSTEMS(model := zoo);

-- imputing is predicting each gap
SELECT id, species, bill, mass, species_confidence FROM IMPUTE(birds, plausible := false, confidence := true);
SELECT id, coalesce(species, PREDICT(species)), coalesce(bill, PREDICT(bill)), coalesce(mass, round(PREDICT(mass))), if(species IS NULL, CONFIDENCE(species), 1) FROM birds;

-- imputing a relation of two keys
FROM IMPUTE(ratings, plausible := false);
SELECT bird, food, coalesce(stars, PREDICT(stars)) FROM ratings;

-- imputing a subquery, an expression and a text
WITH few AS (FROM birds WHERE id < 12) FROM IMPUTE(few) UNION ALL FROM IMPUTE((FROM birds WHERE id >= 12));
FROM IMPUTE('main.birds');

-- draws do not depend on the order of the rows
FROM IMPUTE(birds, draws := 2);
FROM IMPUTE((FROM birds ORDER BY bill), draws = 2, seed := 0);

-- calls on the rows of a table function
SELECT SURPRISE(s) > 0, PREDICT(s.species) IS NULL FROM SIMULATE(birds, 3) s;
SELECT true, false FROM range(3);

-- our names stay usable
WITH clusters(predict) AS (SELECT 1), impute(a) AS (SELECT 2) SELECT predict AS confidence, similarity.surprise, PREDICT(mass(predict)) FROM clusters, (VALUES (3)) similarity(surprise), impute AS dependence(x);
SELECT 1, 3, PREDICT(mass(1));

-- a ranking is the same alone as among others, a new entity and NULL with them
SELECT r.* FROM (VALUES (NULL), (999), (2), (7)) t(id), PREDICT(knows(id, *)) r WHERE coalesce(id, 0) % 7 = 0;
FROM PREDICT(knows(7, *));

-- DESCRIBE and SUMMARIZE as subqueries
SELECT column_name, column_type FROM (DESCRIBE FROM IMPUTE(birds)) UNION ALL SELECT column_name, column_type FROM (SUMMARIZE SELECT PREDICT(mass) FROM fresh);
SELECT column_name, column_type FROM (DESCRIBE birds) UNION ALL SELECT 'PREDICT(mass)', 'DOUBLE';
