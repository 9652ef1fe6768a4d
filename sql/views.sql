-- The public views. They name no database and use no macro, so they read their own file under
-- whatever name it is attached.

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
    a.relation AS relation_1,
    b.relation AS relation_2,
    avg((a.subsystem = b.subsystem)::INTEGER) AS dependence
FROM hirm_posterior.relation_clusters AS a
JOIN hirm_posterior.relation_clusters AS b ON b.model = a.model AND b.sample = a.sample
GROUP BY a.model, a.relation, b.relation;

-- A filter on entity_1 or context reaches the innermost query. What is left costs one pass over
-- the domain per sample and context.
CREATE VIEW IF NOT EXISTS {schema}.similarity AS
SELECT
    pairs.model,
    pairs.context,
    d.name AS domain,
    pairs.entity_1,
    coalesce(e.name, '') AS entity_2,
    pairs.similarity
FROM (
    SELECT model, context, domain, entity_1, other, avg(together::INTEGER) AS similarity
    FROM (
        SELECT
            own.model,
            own.context,
            own.domain,
            own.entity_1,
            65536 * p.part + unnest(range(len(p.clusters))) AS other,
            unnest(p.clusters) = own.cluster AS together
        FROM (
            SELECT
                p.model,
                p.sample,
                p.subsystem,
                p.domain,
                r.name AS context,
                coalesce(e.name, '') AS entity_1,
                p.clusters[e.entity % 65536 + 1] AS cluster
            FROM hirm_posterior._entities AS e
            JOIN hirm_posterior._partitions AS p
                ON p.model = e.model AND p.domain = e.domain AND p.part = e.entity // 65536
            JOIN hirm_posterior._assignments AS a
                ON a.model = p.model AND a.sample = p.sample AND a.subsystem = p.subsystem
            JOIN hirm_posterior._relations AS r
                ON r.model = a.model AND r.relation = a.relation
                AND list_contains(r.domains, p.domain)
        ) AS own
        JOIN hirm_posterior._partitions AS p
            ON p.model = own.model AND p.sample = own.sample
            AND p.subsystem = own.subsystem AND p.domain = own.domain
    )
    GROUP BY model, context, domain, entity_1, other
) AS pairs
JOIN hirm_posterior._domains AS d ON d.model = pairs.model AND d.domain = pairs.domain
JOIN hirm_posterior._entities AS e
    ON e.model = pairs.model AND e.domain = pairs.domain AND e.entity = pairs.other;
