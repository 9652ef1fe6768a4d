/* What the parts of the extension share. docs/extension.md says how they work together. */
#pragma once

#include <pthread.h>
#include <sys/types.h>

#include "api.h"

/* message.c: a message is a row of numbers and of byte strings, each padded to eight bytes.
 * A fault sticks, and later steps do nothing, so it is enough to look for one at the end. */

typedef struct {
    char *bytes;
    size_t size, capacity, place;
    const char *fault;
} Message;

void *extend(Message *, size_t); /* room at the end, or NULL */
void put_number(Message *, uint64_t);
void *put_space(Message *, size_t); /* a byte string to be filled before the next put, or NULL */
void put_bytes(Message *, const void *, size_t);
void put_text(Message *, const char *);
uint64_t take_number(Message *);
const void *take_bytes(Message *, size_t *size);
const void *take_exactly(Message *, Index count, size_t width);
const char *take_text(Message *); /* never NULL */
bool is_utf8(const char *, size_t);
bool spoil(Message *, const char *fault); /* gives false */
void restart(Message *);
void discard(Message *);

/* vectors.c */

void put_vector(Message *, Vector, Index count);
bool take_vector(Message *, Vector, Index count);
void put_chunk(Message *, Chunk, Index columns);
bool is_valid(const uint64_t *bitmap, Index row);
const char *string_bytes(const String *);

/* worker.c */

enum { MOST_IDLE_CHANNELS = 16 };

typedef struct {
    pthread_mutex_t lock;
    const char **command;
    pid_t process;
    int control;         /* new channels go over this, and the worker ends when it closes */
    unsigned generation; /* changes when a worker stops */
    int idle[MOST_IDLE_CHANNELS], idle_count;
} Worker;

typedef struct {
    int socket;
    unsigned generation;
} Channel;

typedef enum { CHANNEL_SOUND, CHANNEL_ABANDONED, CHANNEL_BROKEN } Condition;

int open_channel(Worker *, Channel *); /* gives an errno */
void close_channel(Worker *, Channel, Condition);
void stop_worker(Worker *);

/* sides.c: the connections on which the worker's SQL runs */

enum { SIDES = 32 };

typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t freed;
    Connection connections[SIDES];
    bool busy[SIDES], closed;
} Sides;

bool open_sides(Sides *, Database);
Connection take_side(Sides *); /* NULL if none comes free */
void return_side(Sides *, Connection);
bool sides_are_closed(Sides *);
void close_sides(Sides *);
bool run_plainly(Connection, const char *sql);
char *first_text(Connection, const char *sql); /* a VARCHAR that is not NULL; to be freed */

/* The extension in one database. */
typedef struct {
    Worker worker;
    Sides sides;
    Message settings;     /* from the end of the file; holds the texts of the command and names */
    Expression heartbeat; /* fails in a connection that has been interrupted */
    bool plans_as_caller; /* whether DuckDB has json_serialize_plan and can run it as a caller */
    pid_t host;
    _Atomic int users;
} Extension;

enum { VOLATILE = 1, TAKES_TEXT = 2, IN_SESSION = 4, LENDS_ROWS = 8 };

/* A function whose calls go to the worker. */
typedef struct {
    Extension *extension;
    const char *name;
    uint64_t traits;
} Forward;

/* One batch of calls, while the worker answers it. */
typedef struct {
    Extension *extension;
    Context caller; /* NULL in a DuckDB before 1.5.6 */
    Channel channel;
    Condition condition;
    Connection side;
    Message in, out;
    char *error;
    bool failed, watching;
    unsigned signals;
    double looked; /* when the caller was last asked whether it has been interrupted */
} Call;

/* caller.c: what can be learnt of the connection that made a call */

void remember_caller(Info);
void capture_argument(Info);
Expression bind_expression(Connection, const char *sql);
char *evaluate(Context, Expression, bool *failed); /* to be freed */
void put_setting(Message *, Context, const char *name);
void watch_signals(Call *);
void unwatch_signals(Call *);
bool is_interrupted(Call *);

/* calls.c */

/* The first number of a message. hirmdb/extension/wire.py says what follows it. */
enum { CALL = 1, ANSWER, ANSWER_BY, FAILURE, WARNING, QUERY, APPEND, EVALUATE, NAMES, ROWS, DONE };

void forward(Info, Chunk, Vector);
bool fail(Call *, Condition, const char *format, ...) __attribute__((format(printf, 3, 4)));
Message *begin_message(Call *, uint64_t kind);
bool send_message(Call *);

/* requests.c: what the worker may ask for in the course of a call */

bool serve_query(Call *, const char *sql);
bool serve_append(Call *, const char *table);
bool serve_evaluate(Call *, const char *sql);
void answer_by_query(Call *, const char *sql, Chunk input, Vector output);
void bind_lent_rows(Info);
void scan_lent_rows(Info, Chunk);
