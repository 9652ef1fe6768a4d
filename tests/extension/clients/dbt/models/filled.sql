{{ config(
    materialized='table',
    pre_hook="SELECT hirm_run('CREATE OR REPLACE MODEL m FROM {{ ref('pets') }}')"
) }}
FROM hirm.sql('FROM IMPUTE({{ ref('pets') }})')
