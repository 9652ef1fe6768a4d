/* The connections on which the worker's SQL runs.
 *
 * The C API cannot run SQL on a caller's connection, and gives access to the database only while
 * the extension loads. So they are all opened then, and keep the database open until released.
 */
#define _GNU_SOURCE
#include <string.h>
#include <time.h>

#include "loadable.h"

enum { PATIENCE = 60 }; /* seconds; calls that wait for one another must not do so for ever */

bool run_plainly(Connection connection, const char *sql) {
    Result result;
    Failed failed = duck.query(connection, sql, &result);
    duck.destroy_result(&result);
    return !failed;
}

char *first_text(Connection connection, const char *sql) {
    Result result;
    char *text = NULL;
    Chunk chunk = duck.query(connection, sql, &result) ? NULL : duck.fetch_chunk(result);
    if (chunk) {
        const String *string = duck.vector_get_data(duck.data_chunk_get_vector(chunk, 0));
        text = strndup(string_bytes(string), string->inside.length);
        duck.destroy_data_chunk(&chunk);
    }
    duck.destroy_result(&result);
    return text;
}

bool open_sides(Sides *sides, Database database) {
    for (int side = 0; side < SIDES; side++)
        if (duck.connect(database, &sides->connections[side])) return false;
    return true;
}

Connection take_side(Sides *sides) {
    struct timespec deadline = {.tv_sec = time(NULL) + PATIENCE};
    Connection found = NULL;
    pthread_mutex_lock(&sides->lock);
    do {
        for (int side = 0; side < SIDES && !found && !sides->closed; side++) {
            if (sides->busy[side]) continue;
            sides->busy[side] = true;
            found = sides->connections[side];
        }
    } while (!found && !sides->closed &&
             !pthread_cond_timedwait(&sides->freed, &sides->lock, &deadline));
    pthread_mutex_unlock(&sides->lock);
    return found;
}

void return_side(Sides *sides, Connection connection) {
    pthread_mutex_lock(&sides->lock);
    for (int side = 0; side < SIDES; side++) {
        if (sides->connections[side] != connection) continue;
        sides->busy[side] = false;
        if (sides->closed) duck.disconnect(&sides->connections[side]);
    }
    pthread_cond_signal(&sides->freed);
    pthread_mutex_unlock(&sides->lock);
}

bool sides_are_closed(Sides *sides) {
    pthread_mutex_lock(&sides->lock);
    bool closed = sides->closed;
    pthread_mutex_unlock(&sides->lock);
    return closed;
}

/* One that is in use closes when it is returned. */
void close_sides(Sides *sides) {
    pthread_mutex_lock(&sides->lock);
    sides->closed = true;
    for (int side = 0; side < SIDES; side++)
        if (!sides->busy[side]) duck.disconnect(&sides->connections[side]);
    pthread_cond_broadcast(&sides->freed);
    pthread_mutex_unlock(&sides->lock);
}
