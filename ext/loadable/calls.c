/* A batch of calls goes to the worker, whose requests are served until it answers. */
#define _GNU_SOURCE
#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "loadable.h"

enum { WAIT = 25 /* milliseconds */, PIECE = 1 << 20, DEEPEST = 12 };

/* The first failure is the one that is reported. Gives false. */
bool fail(Call *call, Condition condition, const char *format, ...) {
    if (call->condition == CHANNEL_SOUND) call->condition = condition;
    if (call->failed) return false;
    call->failed = true;
    va_list arguments;
    va_start(arguments, format);
    if (vasprintf(&call->error, format, arguments) < 0) call->error = NULL;
    va_end(arguments);
    return false;
}

static bool transfer(Call *call, void *place, size_t size, short direction) {
    for (char *bytes = place; size;) {
        int socket = call->channel.socket;
        int ready = poll(&(struct pollfd){socket, direction, 0}, 1, WAIT);
        if (is_interrupted(call)) return false;
        if (ready <= 0) continue;
        ssize_t moved = direction == POLLIN
                            ? recv(socket, bytes, size, MSG_DONTWAIT)
                            : send(socket, bytes, size, MSG_DONTWAIT | MSG_NOSIGNAL);
        if (moved < 0 && (errno == EINTR || errno == EAGAIN)) continue;
        if (moved <= 0)
            return fail(call, CHANNEL_BROKEN,
                        "hirmdb's worker process ended before it had answered. It may have run "
                        "out of memory, or left a reason on standard error. The next call starts "
                        "another.");
        bytes += moved;
        size -= moved;
    }
    return true;
}

Message *begin_message(Call *call, uint64_t kind) {
    restart(&call->out);
    put_number(&call->out, 0); /* will be the size of the rest */
    put_number(&call->out, kind);
    return &call->out;
}

bool send_message(Call *call) {
    Message *message = &call->out;
    if (message->fault)
        return fail(call, CHANNEL_ABANDONED, "hirmdb cannot take these rows: %s.", message->fault);
    *(uint64_t *)message->bytes = message->size - sizeof(uint64_t);
    return transfer(call, message->bytes, message->size, POLLOUT);
}

/* Memory is taken as the bytes come, whatever size the message claims. */
static bool receive_message(Call *call) {
    uint64_t left;
    restart(&call->in);
    if (!transfer(call, &left, sizeof left, POLLIN)) return false;
    for (size_t size; left; left -= size) {
        size = left < PIECE ? left : PIECE;
        void *space = extend(&call->in, size);
        if (!space || !transfer(call, space, size, POLLIN)) return false;
    }
    return true;
}

static bool is_same(const String *a, const String *b) {
    return a->inside.length == b->inside.length &&
           !memcmp(string_bytes(a), string_bytes(b), a->inside.length);
}

/* Of a function that lends its rows, the worker needs only the question, which comes first. */
static bool put_question(Call *call, Chunk input) {
    bool two = duck.data_chunk_get_column_count(input) == 2;
    Vector vector = two ? duck.data_chunk_get_vector(input, 0) : NULL;
    Type type = two ? duck.vector_get_column_type(vector) : NULL;
    bool single = type && duck.get_type_id(type) == TYPE_VARCHAR;
    duck.destroy_logical_type(&type);
    const uint64_t *valid = single ? duck.vector_get_validity(vector) : NULL;
    const String *texts = single ? duck.vector_get_data(vector) : NULL;
    for (Index row = 0; single && row < duck.data_chunk_get_size(input); row++)
        single = is_valid(valid, row) && is_same(&texts[0], &texts[row]);
    if (!single)
        return fail(call, CHANNEL_SOUND, "The model and the other options of a call have to be the "
                                         "same for all rows. Write constants.");
    put_number(&call->out, 1);
    put_number(&call->out, 1);
    put_vector(&call->out, vector, 1);
    return true;
}

static bool send_call(Call *call, const Forward *function, Chunk input) {
    Message *message = begin_message(call, CALL);
    Context caller = function->traits & IN_SESSION ? call->caller : NULL;
    put_text(message, function->name);
    put_number(message, caller ? 1 + call->extension->plans_as_caller : 0);
    put_setting(message, caller, "search_path");
    put_setting(message, caller, "TimeZone");
    if (!(function->traits & LENDS_ROWS))
        put_chunk(message, input, duck.data_chunk_get_column_count(input));
    else if (!put_question(call, input))
        return false;
    return send_message(call);
}

/* Gives true while the worker has more to say. */
static bool obey(Call *call, const Forward *function, Chunk input, Vector output) {
    Message *message = &call->in;
    uint64_t kind = take_number(message);
    if (kind == ANSWER) {
        take_vector(message, output, duck.data_chunk_get_size(input));
        return false;
    }
    const char *text = take_text(message);
    if (message->fault) return false;
    if (kind == FAILURE) return fail(call, CHANNEL_SOUND, "%s", text);
    if (kind == WARNING) {
        fprintf(stderr, "Warning: %s\n", text);
        return true;
    }
    if (!call->side && !(call->side = take_side(&call->extension->sides)))
        return fail(call, CHANNEL_ABANDONED, "All %d of hirmdb's connections are in use.", SIDES);
    if (kind == QUERY) return serve_query(call, text);
    if (kind == APPEND) return serve_append(call, text);
    if (kind == EVALUATE && call->caller) return serve_evaluate(call, text);
    if (kind == ANSWER_BY && function->traits & LENDS_ROWS)
        answer_by_query(call, text, input, output);
    else
        spoil(message, "it is of no known kind");
    return false;
}

static void converse(Call *call, const Forward *function, Chunk input, Vector output) {
    Worker *worker = &call->extension->worker;
    int error = open_channel(worker, &call->channel);
    if (error) {
        fail(call, CHANNEL_SOUND,
             "hirmdb cannot start its worker, %s: %s. If that Python has moved, run `hirmdb "
             "extension` again and load the file that it names.",
             *worker->command, strerror(error));
        return;
    }
    if (function->traits & IN_SESSION) watch_signals(call);
    if (send_call(call, function, input))
        while (receive_message(call) && obey(call, function, input, output)) continue;
    if (call->in.fault)
        fail(call, CHANNEL_BROKEN, "hirmdb's worker sent a message that cannot be read: %s. The "
                                   "next call starts another worker.", call->in.fault);
    unwatch_signals(call);
    close_channel(worker, call->channel, call->condition);
    if (call->side && call->failed) {
        run_plainly(call->side, "ROLLBACK");
        run_plainly(call->side, "RESET search_path");
    }
    if (call->side) return_side(&call->extension->sides, call->side);
}

void forward(Info info, Chunk input, Vector output) {
    static _Thread_local int depth; /* a view that the worker reads may hold further calls */
    const Forward *function = duck.scalar_function_get_extra_info(info);
    Call call = {.extension = function->extension};
    if (duck.scalar_function_get_state) call.caller = duck.scalar_function_get_state(info);
    depth++;
    if (call.extension->host != getpid())
        fail(&call, CHANNEL_SOUND, "hirmdb was loaded before this process was forked. Open the "
                                   "database anew in each process.");
    else if (sides_are_closed(&call.extension->sides))
        fail(&call, CHANNEL_SOUND, "hirm_release() has let go of this database. Close all its "
                                   "connections, open it again, and load the extension.");
    else if (depth > DEEPEST)
        fail(&call, CHANNEL_SOUND, "Views that use hirmdb are nested over %d deep, or in a circle.",
             DEEPEST);
    else if (duck.data_chunk_get_size(input))
        converse(&call, function, input, output);
    depth--;
    if (call.failed)
        duck.scalar_function_set_error(info, call.error ? call.error : "Out of memory.");
    free(call.error);
    discard(&call.in);
    discard(&call.out);
}
