/* The entries of DuckDB's stable C API that the extension uses.
 *
 * DuckDB hands an extension a table of function pointers, in which an entry never moves. So each
 * is declared here by its place, and building needs neither DuckDB's headers nor its library.
 * `duck.NAME` is the function that DuckDB documents as `duckdb_NAME`.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define API_VERSION "v1.2.0"

typedef uint64_t Index;
typedef int Failed; /* zero for success */

#define HANDLE(name) typedef struct name##_ *name
HANDLE(Appender);
HANDLE(Chunk);
HANDLE(Connection);
HANDLE(Context);
HANDLE(Database);
HANDLE(Expression);
HANDLE(Fault);
HANDLE(Function);
HANDLE(Info);
HANDLE(Pending);
HANDLE(Prepared);
HANDLE(Script);
HANDLE(Type);
HANDLE(Value);
HANDLE(Vector);

typedef struct {
    Index unused[3];
    void *private[3];
} Result;

typedef union {
    struct {
        uint32_t length;
        char prefix[4];
        const char *bytes;
    } outside;
    struct {
        uint32_t length;
        char bytes[12];
    } inside;
} String;

typedef struct {
    Index offset, length;
} ListEntry;

typedef struct {
    void (*set_error)(Info, const char *);
    Database *(*get_database)(Info);
    const void *(*get_api)(Info, const char *);
} Access;

enum { PENDING_READY, PENDING_BUSY, PENDING_FAILED, PENDING_IDLE };

typedef void (*Destructor)(void *);
typedef void (*Hook)(Info);

#define ENTRIES_OF_1_2_0(X)                                                                  \
    X(3, Failed, connect, Database, Connection *)                                            \
    X(4, void, interrupt, Connection)                                                        \
    X(6, void, disconnect, Connection *)                                                     \
    X(7, const char *, library_version, void)                                                \
    X(13, Failed, query, Connection, const char *, Result *)                                 \
    X(14, void, destroy_result, Result *)                                                    \
    X(15, const char *, column_name, Result *, Index)                                        \
    X(18, Type, column_logical_type, Result *, Index)                                        \
    X(19, Index, column_count, Result *)                                                     \
    X(21, const char *, result_error, Result *)                                              \
    X(25, void, free, void *)                                                                \
    X(26, Index, vector_size, void)                                                          \
    X(46, Failed, prepare, Connection, const char *, Prepared *)                             \
    X(47, void, destroy_prepare, Prepared *)                                                 \
    X(48, const char *, prepare_error, Prepared)                                             \
    X(81, Index, extract_statements, Connection, const char *, Script *)                     \
    X(82, Failed, prepare_extracted_statement, Connection, Script, Index, Prepared *)        \
    X(83, const char *, extract_statements_error, Script)                                    \
    X(84, void, destroy_extracted, Script *)                                                 \
    X(85, Failed, pending_prepared, Prepared, Pending *)                                     \
    X(86, void, destroy_pending, Pending *)                                                  \
    X(87, const char *, pending_error, Pending)                                              \
    X(88, int, pending_execute_task, Pending)                                                \
    X(90, Failed, execute_pending, Pending, Result *)                                        \
    X(92, void, destroy_value, Value *)                                                      \
    X(142, char *, get_varchar, Value)                                                       \
    X(149, bool, is_null_value, Value)                                                       \
    X(156, Type, create_logical_type, int)                                                   \
    X(166, int, get_type_id, Type)                                                           \
    X(168, uint8_t, decimal_scale, Type)                                                     \
    X(169, int, decimal_internal_type, Type)                                                 \
    X(170, int, enum_internal_type, Type)                                                    \
    X(171, uint32_t, enum_dictionary_size, Type)                                             \
    X(172, char *, enum_dictionary_value, Type, Index)                                       \
    X(175, Index, array_type_array_size, Type)                                               \
    X(178, Index, struct_type_child_count, Type)                                             \
    X(179, char *, struct_type_child_name, Type, Index)                                      \
    X(184, void, destroy_logical_type, Type *)                                               \
    X(186, Chunk, create_data_chunk, Type *, Index)                                          \
    X(187, void, destroy_data_chunk, Chunk *)                                                \
    X(189, Index, data_chunk_get_column_count, Chunk)                                        \
    X(190, Vector, data_chunk_get_vector, Chunk, Index)                                      \
    X(191, Index, data_chunk_get_size, Chunk)                                                \
    X(192, void, data_chunk_set_size, Chunk, Index)                                          \
    X(193, Type, vector_get_column_type, Vector)                                             \
    X(194, void *, vector_get_data, Vector)                                                  \
    X(195, uint64_t *, vector_get_validity, Vector)                                          \
    X(196, void, vector_ensure_validity_writable, Vector)                                    \
    X(198, void, vector_assign_string_element_len, Vector, Index, const char *, Index)       \
    X(199, Vector, list_vector_get_child, Vector)                                            \
    X(200, Index, list_vector_get_size, Vector)                                              \
    X(201, Failed, list_vector_set_size, Vector, Index)                                      \
    X(202, Failed, list_vector_reserve, Vector, Index)                                       \
    X(203, Vector, struct_vector_get_child, Vector, Index)                                   \
    X(204, Vector, array_vector_get_child, Vector)                                           \
    X(209, Function, create_scalar_function, void)                                           \
    X(210, void, destroy_scalar_function, Function *)                                        \
    X(211, void, scalar_function_set_name, Function, const char *)                           \
    X(212, void, scalar_function_set_varargs, Function, Type)                                \
    X(213, void, scalar_function_set_special_handling, Function)                             \
    X(214, void, scalar_function_set_volatile, Function)                                     \
    X(216, void, scalar_function_set_return_type, Function, Type)                            \
    X(217, void, scalar_function_set_extra_info, Function, void *, Destructor)               \
    X(218, void, scalar_function_set_function, Function, void (*)(Info, Chunk, Vector))      \
    X(219, Failed, register_scalar_function, Connection, Function)                           \
    X(220, void *, scalar_function_get_extra_info, Info)                                     \
    X(221, void, scalar_function_set_error, Info, const char *)                              \
    X(242, Function, create_table_function, void)                                            \
    X(243, void, destroy_table_function, Function *)                                         \
    X(244, void, table_function_set_name, Function, const char *)                            \
    X(248, void, table_function_set_bind, Function, Hook)                                    \
    X(249, void, table_function_set_init, Function, Hook)                                    \
    X(251, void, table_function_set_function, Function, void (*)(Info, Chunk))               \
    X(253, Failed, register_table_function, Connection, Function)                            \
    X(255, void, bind_add_result_column, Info, const char *, Type)                           \
    X(259, void, bind_set_bind_data, Info, void *, Destructor)                               \
    X(261, void, bind_set_error, Info, const char *)                                         \
    X(270, void *, function_get_bind_data, Info)                                             \
    X(273, void, function_set_error, Info, const char *)                                     \
    X(282, Failed, appender_create_ext, Connection, const char *, const char *, const char *, \
      Appender *)                                                                            \
    X(283, Index, appender_column_count, Appender)                                           \
    X(284, Type, appender_column_type, Appender, Index)                                      \
    X(285, const char *, appender_error, Appender)                                           \
    X(286, Failed, appender_flush, Appender)                                                 \
    X(288, Failed, appender_destroy, Appender *)                                             \
    X(291, Failed, append_data_chunk, Appender, Chunk)                                       \
    X(306, Chunk, fetch_chunk, Result)

/* These reach the connection that made a call. They are NULL in an older DuckDB. */
#define ENTRIES_OF_1_5_6(X)                                                         \
    X(431, Value, client_context_get_config_option, Context, const char *, int *)   \
    X(469, void, destroy_error_data, Fault *)                                       \
    X(471, const char *, error_data_message, Fault)                                 \
    X(473, void, destroy_expression, Expression *)                                  \
    X(476, Fault, expression_fold, Context, Expression, Value *)                    \
    X(501, void, destroy_client_context, Context *)                                 \
    X(511, void, scalar_function_set_bind, Function, Hook)                          \
    X(512, void, scalar_function_bind_set_error, Info, const char *)                \
    X(517, Index, scalar_function_bind_get_argument_count, Info)                    \
    X(518, Expression, scalar_function_bind_get_argument, Info, Index)              \
    X(520, void *, scalar_function_get_state, Info)                                 \
    X(521, void, scalar_function_set_init, Function, Hook)                          \
    X(523, void, scalar_function_init_set_state, Info, void *, Destructor)          \
    X(524, void, scalar_function_init_get_client_context, Info, Context *)

#define DECLARE(place, result, name, ...) result (*name)(__VA_ARGS__);
typedef struct {
    ENTRIES_OF_1_2_0(DECLARE)
    ENTRIES_OF_1_5_6(DECLARE)
} Api;

extern Api duck;

enum {
    TYPE_BOOLEAN = 1, TYPE_TINYINT, TYPE_SMALLINT, TYPE_INTEGER, TYPE_BIGINT, TYPE_UTINYINT,
    TYPE_USMALLINT, TYPE_UINTEGER, TYPE_UBIGINT, TYPE_FLOAT, TYPE_DOUBLE, TYPE_TIMESTAMP,
    TYPE_DATE, TYPE_TIME, TYPE_INTERVAL, TYPE_HUGEINT, TYPE_VARCHAR, TYPE_BLOB, TYPE_DECIMAL,
    TYPE_TIMESTAMP_S, TYPE_TIMESTAMP_MS, TYPE_TIMESTAMP_NS, TYPE_ENUM, TYPE_LIST, TYPE_STRUCT,
    TYPE_MAP, TYPE_UUID, TYPE_UNION, TYPE_BIT, TYPE_TIME_TZ, TYPE_TIMESTAMP_TZ, TYPE_UHUGEINT,
    TYPE_ARRAY, TYPE_ANY, TYPE_BIGNUM, TYPE_NULL, TYPE_TIME_NS = 39, TYPE_GEOMETRY, TYPE_VARIANT,
    TYPE_TIMESTAMP_TZ_NS
};
