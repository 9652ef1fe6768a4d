name: pets
profile: pets
on-run-start: "LOAD '{{ env_var('HIRMDB_EXTENSION') }}'"
on-run-end: "SELECT hirm_release()"
flags:
  send_anonymous_usage_stats: false
