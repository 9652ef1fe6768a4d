{{ config(materialized='table') }}
SELECT i AS id, if(i > 0, ['cat', 'dog'][i % 2 + 1], NULL) AS species, 4 + i % 2 * 20 + sin(i) AS mass
FROM range(40) AS t(i)
