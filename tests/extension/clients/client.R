# R's duckdb loads the extension, fits and asks. It may be older than the DuckDB that hirmdb needs.
library(DBI)
open <- function() {
  dbConnect(duckdb::duckdb("iris.duckdb", config = list(allow_unsigned_extensions = "true")))
}
con <- open()
ask <- function(sql) dbGetQuery(con, sql)
refuses <- function(sql, text) grepl(text, tryCatch({ ask(sql); "" }, error = conditionMessage))
print(ask("SELECT version()"))
invisible(dbExecute(con, paste("LOAD", dbQuoteString(con, Sys.getenv("HIRMDB_EXTENSION")))))

flowers <- cbind(id = 1:150, iris)
gaps <- c(1, 60, 110)
flowers$Species[gaps] <- NA
dbWriteTable(con, "flowers", flowers)
print(ask("SELECT hirm_run('CREATE MODEL m FROM flowers WITH (chains = 2, sweeps = 30)') AS fit"))
filled <- ask("FROM hirm.sql('FROM IMPUTE(flowers) ORDER BY id')")
stopifnot(identical(filled$Species, iris$Species))

duckdb::duckdb_register(con, "frame", flowers[gaps, -1])
guessed <- ask("SELECT hirm.predict(frame, Species) AS guess FROM frame")
stopifnot(identical(guessed$guess, iris$Species[gaps]))

# Where the worker cannot see into this connection, each of these must be an error.
if (packageVersion("duckdb") < "1.5.6") {
  stopifnot(refuses("FROM hirm.sql('FROM IMPUTE(frame)')", "registered frames"))
  dbExecute(con, "CREATE TEMP TABLE flowers AS SELECT *, 1 AS more FROM flowers")
  stopifnot(refuses("FROM hirm.sql('SELECT PREDICT(Species) FROM flowers')", "not the one"))
  stopifnot(refuses("SELECT hirm.run('CREATE MODEL n FROM flowers')", "nothing was fitted"))
  dbExecute(con, "DROP TABLE temp.flowers; CREATE SCHEMA other; USE other")
  stopifnot(refuses("SELECT hirm_run('DROP MODEL m')", "Write hirm.run"))
  dbExecute(con, "CREATE TABLE few AS FROM main.flowers LIMIT 20")
  fit <- ask("SELECT hirm.run('CREATE MODEL n FROM few WITH (sweeps = 2)')")
  stopifnot(grepl('"model": "n"', fit))
}

invisible(ask("SELECT hirm_release()"))
dbDisconnect(con, shutdown = TRUE)
con <- open()
stopifnot(ask("SELECT count(*) FROM hirm_posterior.samples")[[1]] >= 1)
dbDisconnect(con, shutdown = TRUE)
cat("R works.\n")
