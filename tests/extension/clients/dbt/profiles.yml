pets:
  target: local
  outputs:
    local:
      type: duckdb
      path: pets.duckdb
      threads: 2
      config_options:
        allow_unsigned_extensions: true
