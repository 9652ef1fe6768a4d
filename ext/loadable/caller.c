/* What can be learnt of the connection that made a call.
 *
 * From DuckDB 1.5.6 on, a function is given that connection's context. No statement can be run in
 * it, but an expression that was bound on a side connection can be evaluated there.
 */
#define _GNU_SOURCE
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "loadable.h"

static const double BETWEEN_LOOKS = 0.02; /* seconds */

static void forget_caller(void *context) { duck.destroy_client_context(&(Context){context}); }

void remember_caller(Info info) {
    Context context = NULL;
    duck.scalar_function_init_get_client_context(info, &context);
    duck.scalar_function_init_set_state(info, context, forget_caller);
}

static _Thread_local Expression *wanted;

/* Binds hirm_capture(expression). Failing keeps DuckDB from going on to evaluate it. */
void capture_argument(Info info) {
    if (wanted && !*wanted && duck.scalar_function_bind_get_argument_count(info) == 1)
        *wanted = duck.scalar_function_bind_get_argument(info, 0);
    duck.scalar_function_bind_set_error(info, "hirm_capture is for the extension's own use.");
}

Expression bind_expression(Connection side, const char *sql) {
    char *query;
    if (asprintf(&query, "SELECT hirm_capture(%s)", sql) < 0) return NULL;
    Expression expression = NULL;
    Prepared prepared;
    wanted = &expression;
    duck.prepare(side, query, &prepared);
    wanted = NULL;
    duck.destroy_prepare(&prepared);
    free(query);
    return expression;
}

static char *text_of(Value value) {
    char *theirs = value && !duck.is_null_value(value) ? duck.get_varchar(value) : NULL;
    char *text = strdup(theirs ? theirs : "");
    duck.free(theirs);
    duck.destroy_value(&value);
    return text;
}

char *evaluate(Context context, Expression expression, bool *failed) {
    Value value = NULL;
    Fault fault = duck.expression_fold(context, expression, &value);
    *failed = fault != NULL;
    if (!fault) return text_of(value);
    char *text = strdup(duck.error_data_message(fault));
    duck.destroy_error_data(&fault);
    return text;
}

void put_setting(Message *message, Context context, const char *name) {
    Value value = context ? duck.client_context_get_config_option(context, name, NULL) : NULL;
    char *text = text_of(value);
    put_text(message, text ? text : "");
    free(text);
}

/* Python and R notice Ctrl-C only between DuckDB's tasks, and a call is within one. So while calls
 * wait, a handler stands before the host's own, counts the signal, and passes it on. */

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct sigaction hosts_action;
static atomic_uint signals;
static int watchers;

static void count_signal(int number, siginfo_t *details, void *context) {
    signals++;
    if (hosts_action.sa_flags & SA_SIGINFO)
        hosts_action.sa_sigaction(number, details, context);
    else
        hosts_action.sa_handler(number);
}

void watch_signals(Call *call) {
    if (call->watching) return;
    call->watching = true;
    call->signals = signals;
    struct sigaction action;
    pthread_mutex_lock(&lock);
    if (!watchers++ && !sigaction(SIGINT, NULL, &action) && action.sa_handler != SIG_DFL &&
        action.sa_handler != SIG_IGN && action.sa_sigaction != count_signal) {
        hosts_action = action;
        action.sa_sigaction = count_signal;
        action.sa_flags |= SA_SIGINFO;
        sigaction(SIGINT, &action, NULL);
    }
    pthread_mutex_unlock(&lock);
}

void unwatch_signals(Call *call) {
    if (!call->watching) return;
    struct sigaction action;
    pthread_mutex_lock(&lock);
    if (!--watchers && !sigaction(SIGINT, NULL, &action) && action.sa_sigaction == count_signal)
        sigaction(SIGINT, &hosts_action, NULL);
    pthread_mutex_unlock(&lock);
}

static bool heart_has_stopped(Call *call) {
    static pthread_mutex_t one_at_a_time = PTHREAD_MUTEX_INITIALIZER;
    if (!call->caller || !call->extension->heartbeat) return false;
    bool failed;
    pthread_mutex_lock(&one_at_a_time);
    char *text = evaluate(call->caller, call->extension->heartbeat, &failed);
    pthread_mutex_unlock(&one_at_a_time);
    bool stopped = text && (failed || strcasestr(text, "interrupt"));
    free(text);
    return stopped;
}

/* Cheap enough to ask at every step. Once true, the call has failed. */
bool is_interrupted(Call *call) {
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    double now = clock.tv_sec + clock.tv_nsec / 1e9;
    bool stopped = call->watching && call->signals != signals;
    if (!call->looked) call->looked = now;
    if (!stopped && now - call->looked >= BETWEEN_LOOKS) {
        call->looked = now;
        watch_signals(call);
        stopped = heart_has_stopped(call);
    }
    if (stopped) fail(call, CHANNEL_ABANDONED, "Interrupted.");
    return call->condition == CHANNEL_ABANDONED;
}
