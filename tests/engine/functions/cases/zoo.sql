-- Three species of bird, each with its own island, bill and weight. A bird likes the food of its
-- species, and knows the birds of its species.
CREATE TABLE birds AS
SELECT
    i::INTEGER AS id,
    CASE WHEN i % 10 <> 0 THEN ['auk', 'gull', 'tern'][i % 3 + 1] END AS species,
    CASE WHEN i % 11 <> 5 THEN ['north', 'south', 'west'][i % 3 + 1] END AS island,
    CASE WHEN i % 13 <> 4 THEN round(30 + i % 3 * 15 + 2 * sin(i), 2) END AS bill,
    CASE WHEN i % 14 <> 3 THEN (900 + i % 3 * 2000 + 300 * cos(7 * i))::INTEGER END AS mass,
    CASE WHEN i % 15 <> 2 THEN sin(i * i) > 0 END AS ringed,
    CASE WHEN i % 16 <> 1 THEN DATE '2020-01-01' + (i % 3 * 100 + i % 17)::INTEGER END AS hatched
FROM range(1, 91) AS t(i);

CREATE TABLE ratings AS
SELECT id AS bird, food, CASE WHEN (id + n) % 9 <> 0 THEN 1 + 3 * (id % 3 = n % 3)::INTEGER + cos(id * n) / 2 END AS stars
FROM birds, (VALUES ('cod', 0), ('eel', 1), ('krill', 2), ('sprat', 3)) AS foods(food, n)
WHERE (id + 2 * n) % 5 <> 0;

CREATE TABLE knows AS
SELECT a.id AS bird, b.id AS other FROM birds AS a, birds AS b
WHERE a.id <> b.id AND a.id % 3 = b.id % 3 AND sin(a.id * b.id * b.id) > -0.8;

CREATE TABLE fresh AS
FROM (VALUES ('north', 30.5), ('south', 44.0), ('west', 61.0), (NULL, NULL)) AS t(island, bill);

CREATE MODEL zoo FROM
    birds KEY (id AS bird),
    ratings KEY (bird, food),
    knows KEY (bird, other AS bird)
WITH (chains = 2, sweeps = 20, samples = 4,
      dependent = [['species', 'island', 'bill', 'mass', 'hatched', 'stars', 'knows']]);
