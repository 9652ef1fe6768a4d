/* LOAD: reads the settings that `hirmdb extension` put in this file, and defines functions. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "loadable.h"

enum { FOOTER = 512, MOST_SETTINGS = 1 << 20 };

Api duck;

static int host_version(void) {
    int major = 0, minor = 0, patch = 0;
    sscanf(duck.library_version(), "v%d.%d.%d", &major, &minor, &patch);
    return major * 10000 + minor * 100 + patch;
}

static void copy_entries(void *const *table) {
#define COPY(place, result, name, ...) memcpy(&duck.name, &table[place], sizeof(void *));
    ENTRIES_OF_1_2_0(COPY)
    if (host_version() >= 10506) {
        ENTRIES_OF_1_5_6(COPY)
    }
}

/* The file ends with the settings, their size, and DuckDB's footer. */
static bool read_settings(Message *settings) {
    Dl_info self;
    FILE *file = dladdr(&duck, &self) ? fopen(self.dli_fname, "rb") : NULL;
    uint64_t size;
    long end = FOOTER + sizeof size;
    bool done = file && !fseek(file, -end, SEEK_END) && fread(&size, sizeof size, 1, file) &&
                size < MOST_SETTINGS && !fseek(file, -end - (long)size, SEEK_END) &&
                extend(settings, size) && fread(settings->bytes, size, 1, file);
    if (file) fclose(file);
    return done;
}

static bool take_command(Extension *extension) {
    Index count = take_number(&extension->settings);
    if (!count || count > MOST_SETTINGS) return false;
    const char **command = extension->worker.command = calloc(count + 1, sizeof *command);
    for (Index word = 0; command && word < count; word++) {
        size_t size; /* a path need not be UTF-8 */
        command[word] = take_bytes(&extension->settings, &size);
        if (!size || command[word][size - 1]) return false;
    }
    return command;
}

static void leave(Extension *extension) {
    if (--extension->users) return;
    if (extension->host == getpid()) stop_worker(&extension->worker);
    if (extension->heartbeat) duck.destroy_expression(&extension->heartbeat);
    free(extension->worker.command);
    discard(&extension->settings);
    free(extension);
}

static void drop_function(void *function) {
    leave(((Forward *)function)->extension);
    free(function);
}

static void release(Info info, Chunk input, Vector output) {
    Extension *extension = ((Forward *)duck.scalar_function_get_extra_info(info))->extension;
    close_sides(&extension->sides);
    if (extension->host == getpid()) stop_worker(&extension->worker);
    memset(duck.vector_get_data(output), true, duck.data_chunk_get_size(input));
}

static bool define(Forward wanted, Type gives, void (*body)(Info, Chunk, Vector), Hook bind) {
    Forward *own = malloc(sizeof *own);
    if (!own) return false;
    *own = wanted;
    own->extension->users++;
    Function function = duck.create_scalar_function();
    Type takes = duck.create_logical_type(own->traits & TAKES_TEXT ? TYPE_VARCHAR : TYPE_ANY);
    duck.scalar_function_set_name(function, own->name);
    duck.scalar_function_set_varargs(function, takes);
    duck.scalar_function_set_return_type(function, gives);
    duck.scalar_function_set_special_handling(function);
    duck.scalar_function_set_extra_info(function, own, drop_function);
    duck.scalar_function_set_function(function, body);
    if (own->traits & VOLATILE) duck.scalar_function_set_volatile(function);
    if (duck.scalar_function_set_init) duck.scalar_function_set_init(function, remember_caller);
    if (bind) duck.scalar_function_set_bind(function, bind);
    Failed failed = duck.register_scalar_function(own->extension->sides.connections[0], function);
    duck.destroy_scalar_function(&function);
    duck.destroy_logical_type(&takes);
    duck.destroy_logical_type(&gives);
    return !failed;
}

/* The settings have a query with a column of each function's type, then their names and traits. */
static bool define_forwards(Extension *extension) {
    Message *settings = &extension->settings;
    Result result;
    bool done = !duck.query(extension->sides.connections[0], take_text(settings), &result);
    for (Index column = 0; done && column < duck.column_count(&result); column++) {
        Forward function = {.extension = extension, .name = take_text(settings)};
        function.traits = take_number(settings);
        done = define(function, duck.column_logical_type(&result, column), forward, NULL);
    }
    duck.destroy_result(&result);
    return done && !settings->fault;
}

static void do_nothing(Info info) { (void)info; }

static bool define_own(Extension *extension) {
    Connection side = extension->sides.connections[0];
    Function rows = duck.create_table_function();
    duck.table_function_set_name(rows, "hirm_rows");
    duck.table_function_set_bind(rows, bind_lent_rows);
    duck.table_function_set_init(rows, do_nothing);
    duck.table_function_set_function(rows, scan_lent_rows);
    Failed failed = duck.register_table_function(side, rows);
    duck.destroy_table_function(&rows);
    Forward releasing = {extension, "hirm_release", VOLATILE};
    return !failed && define(releasing, duck.create_logical_type(TYPE_BOOLEAN), release, NULL);
}

static void reach_callers(Extension *extension) {
    Connection side = extension->sides.connections[0];
    Forward capture = {extension, "hirm_capture", VOLATILE};
    if (!define(capture, duck.create_logical_type(TYPE_BOOLEAN), forward, capture_argument)) return;
    /* To name a function of JSON's where that is not loaded might start a download. */
    char *json = first_text(side, "SELECT type_name FROM duckdb_types() "
                                  "WHERE type_name = 'JSON' AND database_name = 'system'");
    extension->plans_as_caller = json != NULL;
    free(json);
    /* The API has no way to ask for an interrupt, but these look for one as they go. */
    const char *planning = "json_serialize_plan('SELECT 1', optimize := true)";
    if (host_version() >= 20000)
        extension->heartbeat = bind_expression(side, "levenshtein('ab', 'cd')");
    else if (extension->plans_as_caller)
        extension->heartbeat = bind_expression(side, planning);
}

static bool load(Extension *extension, Info info, const Access *access) {
    const char *fault = NULL;
    Database *database = access->get_database(info);
    Result result = {0};
    if (!read_settings(&extension->settings) || !take_command(extension))
        fault = "This file does not say where hirmdb is. Load what `hirmdb extension` names.";
    else if (!database || !open_sides(&extension->sides, *database))
        fault = "hirmdb cannot connect to the database.";
    else if (!define_own(extension) || !define_forwards(extension))
        fault = "hirmdb cannot register its functions.";
    else if (duck.query(extension->sides.connections[0], take_text(&extension->settings), &result))
        fault = duck.result_error(&result);
    else if (duck.expression_fold)
        reach_callers(extension);
    if (fault) access->set_error(info, fault);
    duck.destroy_result(&result);
    if (fault) close_sides(&extension->sides);
    return !fault;
}

__attribute__((visibility("default"))) bool hirmdb_init_c_api(Info info, const Access *access) {
    void *const *table = access->get_api(info, API_VERSION);
    Extension *extension = table ? calloc(1, sizeof *extension) : NULL;
    if (!extension) return false;
    copy_entries(table);
    pthread_mutex_init(&extension->worker.lock, NULL);
    pthread_mutex_init(&extension->sides.lock, NULL);
    pthread_cond_init(&extension->sides.freed, NULL);
    extension->host = getpid();
    extension->users = 1;
    bool loaded = load(extension, info, access);
    leave(extension);
    return loaded;
}
