/* What the worker may ask for in the course of a call. */
#define _GNU_SOURCE
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "loadable.h"

static char *copy_error(const char *text) { return strdup(text ? text : "DuckDB gave no reason."); }

static bool reply(Call *call, uint64_t kind, const char *text) {
    put_text(begin_message(call, kind), text ? text : "");
    return send_message(call);
}

/* Step by step, so that an interrupt of the caller stops it. */
static bool run_prepared(Call *call, Prepared prepared, Result *result, char **error) {
    Pending pending = NULL;
    int state = duck.pending_prepared(prepared, &pending) ? PENDING_FAILED : PENDING_BUSY;
    while (state == PENDING_BUSY || state == PENDING_IDLE) {
        if (is_interrupted(call)) duck.interrupt(call->side);
        if (state == PENDING_IDLE) nanosleep(&(struct timespec){.tv_nsec = 50000}, NULL);
        state = duck.pending_execute_task(pending);
    }
    bool done = state == PENDING_READY && !duck.execute_pending(pending, result);
    if (!done)
        *error = copy_error(state == PENDING_READY ? duck.result_error(result)
                                                   : duck.pending_error(pending));
    duck.destroy_pending(&pending);
    return done;
}

/* Gives the result of the last statement, which is to be destroyed in any case, or an error. */
static bool run(Call *call, const char *sql, Result *result, char **error) {
    Script script = NULL;
    Index count = duck.extract_statements(call->side, sql, &script);
    bool done = count > 0;
    if (!done) *error = copy_error(duck.extract_statements_error(script));
    for (Index statement = 0; done && statement < count; statement++) {
        Prepared prepared = NULL;
        duck.destroy_result(result);
        done = !duck.prepare_extracted_statement(call->side, script, statement, &prepared);
        if (done)
            done = run_prepared(call, prepared, result, error);
        else
            *error = copy_error(duck.prepare_error(prepared));
        duck.destroy_prepare(&prepared);
    }
    duck.destroy_extracted(&script);
    return done;
}

static bool send_rows(Call *call, Chunk chunk) {
    if (!chunk) return true;
    put_chunk(begin_message(call, ROWS), chunk, duck.data_chunk_get_column_count(chunk));
    duck.destroy_data_chunk(&chunk);
    return send_message(call);
}

/* Destroys the types. */
static Chunk chunk_of(Type *types, Index count) {
    Chunk chunk = types ? duck.create_data_chunk(types, count) : NULL;
    for (Index column = 0; types && column < count; column++)
        duck.destroy_logical_type(&types[column]);
    free(types);
    return chunk;
}

static bool send_result(Call *call, Result *result) {
    Index columns = duck.column_count(result);
    Message *message = begin_message(call, NAMES);
    put_number(message, columns);
    for (Index column = 0; column < columns; column++)
        put_text(message, duck.column_name(result, column));
    if (!send_message(call)) return false;
    Chunk chunk = duck.fetch_chunk(*result);
    if (!chunk) { /* an empty one still tells the types */
        Type *types = calloc(columns, sizeof *types);
        for (Index column = 0; types && column < columns; column++)
            types[column] = duck.column_logical_type(result, column);
        if (!send_rows(call, chunk_of(types, columns))) return false;
    }
    for (; chunk; chunk = duck.fetch_chunk(*result))
        if (!send_rows(call, chunk)) return false;
    const char *error = duck.result_error(result);
    return reply(call, error ? FAILURE : DONE, error);
}

bool serve_query(Call *call, const char *sql) {
    Result result = {0};
    char *error = NULL;
    bool done = run(call, sql, &result, &error);
    bool sent = !call->failed && (done ? send_result(call, &result) : reply(call, FAILURE, error));
    duck.destroy_result(&result);
    free(error);
    return sent;
}

static bool append_chunk(Message *message, Appender appender) {
    Index count = take_number(message), columns = duck.appender_column_count(appender);
    if (count > duck.vector_size() || take_number(message) != columns)
        return spoil(message, "a batch has the wrong shape");
    Type *types = calloc(columns, sizeof *types);
    for (Index column = 0; types && column < columns; column++)
        types[column] = duck.appender_column_type(appender, column);
    Chunk chunk = chunk_of(types, columns);
    if (!chunk) return spoil(message, "there is not enough memory");
    for (Index column = 0; column < columns; column++)
        take_vector(message, duck.data_chunk_get_vector(chunk, column), count);
    if (!message->fault) duck.data_chunk_set_size(chunk, count);
    bool done = !message->fault && !duck.append_data_chunk(appender, chunk);
    duck.destroy_data_chunk(&chunk);
    return done;
}

bool serve_append(Call *call, const char *table) {
    Appender appender = NULL;
    bool done = !duck.appender_create_ext(call->side, "temp", "main", table, &appender);
    while (done && call->in.place < call->in.size) done = append_chunk(&call->in, appender);
    done = done && !duck.appender_flush(appender);
    char *error = done ? NULL : copy_error(duck.appender_error(appender));
    duck.appender_destroy(&appender);
    bool sent = !call->in.fault && reply(call, done ? DONE : FAILURE, error);
    free(error);
    return sent;
}

bool serve_evaluate(Call *call, const char *sql) {
    Expression expression = bind_expression(call->side, sql);
    if (!expression) return reply(call, FAILURE, "Binder Error: The expression cannot be bound.");
    bool failed;
    char *text = evaluate(call->caller, expression, &failed);
    duck.destroy_expression(&expression);
    bool sent = reply(call, failed ? FAILURE : DONE, text);
    free(text);
    return sent;
}

/* The table function hirm_rows() shows a side connection the rows of the call that it serves.
 * DuckDB binds a query on the thread that asks, so the loan is found there, and no other query can
 * come upon it. */

typedef struct {
    Type type;
    Index count;
    Message column;
} Loan;

static _Thread_local Loan *loan;

void bind_lent_rows(Info info) {
    if (!loan) {
        duck.bind_set_error(info, "hirm_rows is for the extension's own use.");
        return;
    }
    duck.bind_add_result_column(info, "lent", loan->type);
    duck.bind_set_bind_data(info, loan, NULL);
}

void scan_lent_rows(Info info, Chunk output) {
    Loan *lent = duck.function_get_bind_data(info);
    if (lent->column.place) return;
    if (take_vector(&lent->column, duck.data_chunk_get_vector(output, 0), lent->count))
        duck.data_chunk_set_size(output, lent->count);
    else
        duck.function_set_error(info, lent->column.fault);
}

void answer_by_query(Call *call, const char *sql, Chunk input, Vector output) {
    Vector rows = duck.data_chunk_get_vector(input, 1);
    Loan lent = {duck.vector_get_column_type(rows), duck.data_chunk_get_size(input), {0}};
    Loan *outer = loan;
    Result result = {0};
    put_vector(&lent.column, rows, lent.count);
    loan = &lent;
    if (lent.column.fault) {
        fail(call, CHANNEL_SOUND, "hirmdb cannot take these rows: %s.", lent.column.fault);
    } else if (duck.query(call->side, sql, &result)) { /* run() would bind it twice */
        const char *error = duck.result_error(&result);
        const char *prefix = "Invalid Input Error: "; /* DuckDB will put it there again */
        size_t skipped = error && !strncmp(error, prefix, strlen(prefix)) ? strlen(prefix) : 0;
        fail(call, CHANNEL_SOUND, "%s", error ? error + skipped : "Out of memory.");
    } else {
        Chunk chunk = duck.fetch_chunk(result);
        restart(&lent.column);
        if (chunk && duck.data_chunk_get_size(chunk) == lent.count)
            put_vector(&lent.column, duck.data_chunk_get_vector(chunk, 0), lent.count);
        if (!take_vector(&lent.column, output, lent.count))
            spoil(&call->in, "its query does not give one answer per row");
        duck.destroy_data_chunk(&chunk);
    }
    loan = outer;
    duck.destroy_result(&result);
    duck.destroy_logical_type(&lent.type);
    discard(&lent.column);
}
