{{ config(materialized='view') }}
SELECT id, hirm.predict(f, species) AS species FROM {{ ref('filled') }} AS f
