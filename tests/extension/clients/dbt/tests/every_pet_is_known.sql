SELECT id FROM {{ ref('filled') }} AS f JOIN {{ ref('guesses') }} AS g USING (id)
WHERE [f.species, g.species] IS DISTINCT FROM if(id % 2 = 0, ['cat', 'cat'], ['dog', 'dog'])
