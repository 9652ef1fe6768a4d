-- Made-up tables with every likelihood and every shape of relation.
CREATE TYPE coat AS ENUM ('short', 'wiry', 'long');
CREATE TABLE owners AS
SELECT 'o' || i AS owner, ['Oslo', 'Lima'][i % 2 + 1] AS town FROM range(6) t(i);
CREATE TABLE pets AS SELECT
    i AS id,
    CASE WHEN i > 0 THEN ['cat', 'dog'][i % 2 + 1] END AS species,
    CASE WHEN i <> 1 THEN round(6 + i % 2 * 20 + 2 * sin(i), 2) END AS mass,
    CASE WHEN i <> 2 THEN round(30 + i % 2 * 30 + 8 * sin(i) + cos(7 * i), 1) END AS length,
    CASE WHEN i <> 3 THEN round(cos(i) + (i = 9)::INTEGER * 30, 2) END AS mood,
    CASE WHEN i <> 4 THEN i % 2 * 3 + i % 3 END AS visits,
    CASE WHEN i <> 5 THEN i % 2 = 1 END AS barks,
    CASE WHEN i <> 6 THEN ['short', 'wiry', 'long'][i % 3 + 1] END::coat AS coat,
    CASE WHEN i <> 7 THEN DATE '2020-01-01' + (i * 37 % 400)::INTEGER END AS born,
    CASE WHEN i <> 8 THEN 'o' || (i % 6) END AS owner,
    'Pet number ' || i AS remark
FROM range(40) t(i);
CREATE TABLE friends AS SELECT i AS a, i + 2 AS b FROM range(38) t(i);
CREATE TABLE chases AS SELECT i AS a, (i + 3) % 40 AS b FROM range(1, 40, 2) t(i);
CREATE TABLE meals AS SELECT
    i AS pet, 'f' || j AS food,
    CASE WHEN (i + j) % 11 > 0 THEN round(3 * sin(i) * cos(j) + j + cos(i * j) / 5, 2) END AS eaten,
    (i + j) % 2 = 0 AS liked
FROM range(40) a(i), range(8) b(j);
CREATE TABLE shows AS SELECT i AS pet, 'j' || j AS judge, 2020 + k AS season,
    ['gold', 'none', 'none'][(i + j * k) % 3 + 1] AS medal
FROM range(8) a(i), range(2) b(j), range(3) c(k);
CREATE TABLE facts AS SELECT i AS pet, fact, (i % 2 = 0) = (fact = 'purrs') AS value
FROM range(1, 30) t(i), unnest(['purrs', 'fetches']) f(fact);
CREATE TABLE tricks AS SELECT i AS pet, 't' || (i % 3) AS trick FROM range(1, 20, 2) t(i);
CREATE TABLE weather AS SELECT i % 3 = 0 AS rain,
    CASE WHEN i > 0 THEN round(15 - (i % 3 = 0)::INTEGER * 8 + sin(i), 1) END AS warmth
FROM range(12) t(i);

CREATE MODEL kennel FROM
    owners KEY (owner),
    pets KEY (id AS pet) TYPES (mood ROBUST, visits COUNT) IGNORE (remark),
    friends KEY (a AS pet, b AS pet) SYMMETRIC,
    chases KEY (a AS pet, b AS pet),
    meals KEY (pet, food),
    shows KEY (pet, judge, season),
    facts KEY (pet) ONE RELATION PER fact,
    tricks KEY (pet, trick) ABSENT IS FALSE FOR LISTED pet,
    weather
WITH (chains = 2, samples = 4, sweeps = 200);

CREATE MODEL paper FROM owners KEY (owner), weather
WITH (chains = 2, samples = 2, sweeps = 20, structure = 'irm', numbers = 'plain');
