-- The public views. They name no database and use no macro, so they read their own file under
-- whatever name it is attached. None reads another, since IMPORT DATABASE makes them in any order.

CREATE VIEW IF NOT EXISTS {schema}.samples AS
SELECT model, sample, chain, 1::DOUBLE / count(*) OVER (PARTITION BY model) AS weight, log_score
FROM hirm_posterior._samples;

CREATE VIEW IF NOT EXISTS {schema}.relation_clusters AS
SELECT a.model, a.sample, r.name AS relation, a.subsystem
FROM hirm_posterior._assignments AS a
JOIN hirm_posterior._relations AS r ON r.model = a.model AND r.relation = a.relation;

CREATE VIEW IF NOT EXISTS {schema}.entity_clusters AS
SELECT
    p.model,
    p.sample,
    p.subsystem,
    d.name AS domain,
    coalesce(e.name, '') AS entity,
    p.cluster::INTEGER AS cluster
FROM (
    SELECT
        model,
        sample,
        subsystem,
        domain,
        65536 * part + unnest(range(len(clusters))) AS entity,
        unnest(clusters) AS cluster
    FROM hirm_posterior._partitions
) AS p
JOIN hirm_posterior._domains AS d ON d.model = p.model AND d.domain = p.domain
JOIN hirm_posterior._entities AS e
    ON e.model = p.model AND e.domain = p.domain AND e.entity = p.entity;

CREATE VIEW IF NOT EXISTS {schema}.dependence AS
SELECT
    a.model,
    r1.name AS relation_1,
    r2.name AS relation_2,
    avg((a.subsystem = b.subsystem OR t.model IS NOT NULL)::INTEGER) AS dependence
FROM hirm_posterior._assignments AS a
JOIN hirm_posterior._assignments AS b ON b.model = a.model AND b.sample = a.sample
JOIN hirm_posterior._relations AS r1 ON r1.model = a.model AND r1.relation = a.relation
JOIN hirm_posterior._relations AS r2 ON r2.model = b.model AND r2.relation = b.relation
LEFT JOIN hirm_posterior._ties AS t
    ON t.model = a.model AND t.sample = a.sample
    AND t.relation_1 = a.relation AND t.relation_2 = b.relation
GROUP BY a.model, r1.name, r2.name;

-- Filters on entity_1 and context pass down to `own` and `in_context`. What is left costs one pass
-- over the domain per sample and context. Keep the steps apart: a join copies the lists that it
-- carries.
CREATE VIEW IF NOT EXISTS {schema}.similarity AS
WITH own AS NOT MATERIALIZED (
    SELECT
        p.model,
        p.sample,
        p.subsystem,
        p.domain,
        coalesce(e.name, '') AS entity_1,
        p.clusters[e.entity % 65536 + 1] AS cluster
    FROM hirm_posterior._entities AS e
    JOIN hirm_posterior._partitions AS p
        ON p.model = e.model AND p.domain = e.domain AND p.part = e.entity // 65536
),
in_context AS NOT MATERIALIZED (
    SELECT own.*, r.name AS context
    FROM own
    JOIN hirm_posterior._assignments AS a
        ON a.model = own.model AND a.sample = own.sample AND a.subsystem = own.subsystem
    JOIN (FROM hirm_posterior._relations UNION ALL FROM hirm_posterior._contexts) AS r
        ON r.model = a.model AND r.relation = a.relation AND list_contains(r.domains, own.domain)
),
compared AS NOT MATERIALIZED (
    SELECT
        c.model,
        c.sample,
        c.context,
        c.domain,
        c.entity_1,
        65536 * p.part + unnest(range(len(p.clusters))) AS other,
        unnest(p.clusters) = c.cluster AS together
    FROM in_context AS c
    JOIN hirm_posterior._partitions AS p
        ON p.model = c.model AND p.sample = c.sample
        AND p.subsystem = c.subsystem AND p.domain = c.domain
),
counted AS NOT MATERIALIZED (
    SELECT model, context, domain, entity_1, other, sum(together::INTEGER) AS times
    FROM compared
    WHERE together OR sample = 0  -- one sample is enough to list the pairs that never meet
    GROUP BY model, context, domain, entity_1, other
)
SELECT
    c.model,
    c.context,
    d.name AS domain,
    c.entity_1,
    coalesce(e.name, '') AS entity_2,
    c.times::DOUBLE / m.samples AS similarity
FROM counted AS c
JOIN hirm_posterior._models AS m ON m.model = c.model
JOIN hirm_posterior._domains AS d ON d.model = c.model AND d.domain = c.domain
JOIN hirm_posterior._entities AS e
    ON e.model = c.model AND e.domain = c.domain AND e.entity = c.other;
