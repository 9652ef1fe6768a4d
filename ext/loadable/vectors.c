/* DuckDB's vectors as Arrow's buffers, and back.
 *
 * A column is its type's number, its bitmap of valid rows (empty if all are), and then by layout:
 *   fixed   the values; a decimal's scale or an enum's labels go before them
 *   string  32-bit offsets, and the bytes
 *   list    an offset and a length per row, the number of items, and their column
 *   array   the number of items in a row, and their column
 *   struct  the number of fields, and the name and column of each
 */
#include <string.h>

#include "loadable.h"

enum { STRING = -1, LIST = -2, ARRAY = -3, STRUCT = -4, UNKNOWN = -5 };

/* The width of a value in bytes, or else one of the layouts above. */
static int layout(Type type, int id) {
    switch (id) {
    case TYPE_BOOLEAN: case TYPE_TINYINT: case TYPE_UTINYINT:
        return 1;
    case TYPE_SMALLINT: case TYPE_USMALLINT:
        return 2;
    case TYPE_INTEGER: case TYPE_UINTEGER: case TYPE_FLOAT: case TYPE_DATE: case TYPE_NULL:
        return 4;
    case TYPE_BIGINT: case TYPE_UBIGINT: case TYPE_DOUBLE: case TYPE_TIME: case TYPE_TIME_NS:
    case TYPE_TIME_TZ: case TYPE_TIMESTAMP: case TYPE_TIMESTAMP_S: case TYPE_TIMESTAMP_MS:
    case TYPE_TIMESTAMP_NS: case TYPE_TIMESTAMP_TZ: case TYPE_TIMESTAMP_TZ_NS:
        return 8;
    case TYPE_HUGEINT: case TYPE_UHUGEINT: case TYPE_UUID: case TYPE_INTERVAL:
        return 16;
    case TYPE_DECIMAL:
        return layout(type, duck.decimal_internal_type(type));
    case TYPE_ENUM:
        return layout(type, duck.enum_internal_type(type));
    case TYPE_VARCHAR: case TYPE_BLOB: case TYPE_BIT: case TYPE_BIGNUM: case TYPE_GEOMETRY:
        return STRING;
    case TYPE_LIST: case TYPE_MAP:
        return LIST;
    case TYPE_ARRAY:
        return ARRAY;
    case TYPE_STRUCT: case TYPE_UNION: case TYPE_VARIANT:
        return STRUCT;
    default:
        return UNKNOWN;
    }
}

bool is_valid(const uint64_t *bitmap, Index row) {
    return !bitmap || bitmap[row / 64] >> row % 64 & 1;
}

static size_t bitmap_size(Index count) { return (count / 64 + (count % 64 > 0)) * 8; }

const char *string_bytes(const String *string) {
    bool inside = string->inside.length <= sizeof string->inside.bytes;
    return inside ? string->inside.bytes : string->outside.bytes;
}

static void put_owned_text(Message *message, char *text) {
    put_text(message, text ? text : "");
    duck.free(text);
}

static void put_strings(Message *message, const String *strings, const uint64_t *valid,
                        Index count) {
    int32_t *offsets = put_space(message, (count + 1) * sizeof *offsets);
    size_t size = 0;
    for (Index row = 0; offsets && row <= count; row++) {
        offsets[row] = (int32_t)size;
        if (row < count && is_valid(valid, row)) size += strings[row].inside.length;
    }
    if (size > INT32_MAX) spoil(message, "a batch of rows has over 2 GB of text in one column");
    char *bytes = put_space(message, size);
    for (Index row = 0; bytes && row < count; row++) {
        if (!is_valid(valid, row)) continue;
        memcpy(bytes, string_bytes(&strings[row]), strings[row].inside.length);
        bytes += strings[row].inside.length;
    }
}

void put_vector(Message *message, Vector vector, Index count) {
    Type type = duck.vector_get_column_type(vector);
    int id = duck.get_type_id(type), form = layout(type, id);
    const uint64_t *valid = count ? duck.vector_get_validity(vector) : NULL;
    put_number(message, id);
    put_bytes(message, valid, valid ? bitmap_size(count) : 0);
    if (form > 0) {
        if (id == TYPE_DECIMAL) put_number(message, duck.decimal_scale(type));
        if (id == TYPE_ENUM) {
            put_number(message, duck.enum_dictionary_size(type));
            for (Index label = 0; label < duck.enum_dictionary_size(type); label++)
                put_owned_text(message, duck.enum_dictionary_value(type, label));
        }
        put_bytes(message, count ? duck.vector_get_data(vector) : NULL, count * form);
    } else if (form == STRING) {
        put_strings(message, count ? duck.vector_get_data(vector) : NULL, valid, count);
    } else if (form == LIST) {
        const ListEntry *entries = count ? duck.vector_get_data(vector) : NULL;
        ListEntry *copies = put_space(message, count * sizeof *copies);
        for (Index row = 0; copies && row < count; row++)
            copies[row] = is_valid(valid, row) ? entries[row] : (ListEntry){0, 0};
        Index items = count ? duck.list_vector_get_size(vector) : 0;
        put_number(message, items);
        put_vector(message, duck.list_vector_get_child(vector), items);
    } else if (form == ARRAY) {
        Index items = duck.array_type_array_size(type);
        put_number(message, items);
        put_vector(message, duck.array_vector_get_child(vector), count * items);
    } else if (form == STRUCT) {
        put_number(message, duck.struct_type_child_count(type));
        for (Index field = 0; field < duck.struct_type_child_count(type); field++) {
            put_owned_text(message, duck.struct_type_child_name(type, field));
            put_vector(message, duck.struct_vector_get_child(vector, field), count);
        }
    } else {
        spoil(message, "a column has a type that the extension does not know; leave it out");
    }
    duck.destroy_logical_type(&type);
}

void put_chunk(Message *message, Chunk chunk, Index columns) {
    Index count = duck.data_chunk_get_size(chunk);
    put_number(message, count);
    put_number(message, columns);
    for (Index column = 0; column < columns; column++)
        put_vector(message, duck.data_chunk_get_vector(chunk, column), count);
}

static void take_strings(Message *message, Vector vector, const uint64_t *valid, Index count,
                         bool are_text) {
    const uint32_t *offsets = take_exactly(message, count + 1, sizeof *offsets);
    size_t size;
    const char *bytes = take_bytes(message, &size);
    for (Index row = 0; row < count && !message->fault; row++) {
        uint32_t start = offsets[row], end = offsets[row + 1];
        if (start > end || end > size)
            spoil(message, "a string lies outside its column");
        else if (are_text && !is_utf8(bytes + start, end - start))
            spoil(message, "a text is not valid");
        else if (is_valid(valid, row))
            duck.vector_assign_string_element_len(vector, row, bytes + start, end - start);
    }
}

static void take_lists(Message *message, Vector vector, Index count) {
    const ListEntry *entries = take_exactly(message, count, sizeof *entries);
    Index items = take_number(message);
    if (items > message->size - message->place) spoil(message, "it ends too soon");
    for (Index row = 0; row < count && !message->fault; row++)
        if (entries[row].offset > items || entries[row].length > items - entries[row].offset)
            spoil(message, "a list lies outside its column");
    if (message->fault) return;
    if (count) memcpy(duck.vector_get_data(vector), entries, count * sizeof *entries);
    duck.list_vector_reserve(vector, items);
    if (take_vector(message, duck.list_vector_get_child(vector), items))
        duck.list_vector_set_size(vector, items);
}

static void expect(Message *message, uint64_t number) {
    if (take_number(message) != number) spoil(message, "a column has the wrong type");
}

/* The vector's own type says what must come, and it has room for `count` rows. */
bool take_vector(Message *message, Vector vector, Index count) {
    Type type = duck.vector_get_column_type(vector);
    int id = duck.get_type_id(type), form = layout(type, id);
    size_t size;
    expect(message, id);
    const uint64_t *valid = take_bytes(message, &size);
    if (size && size != bitmap_size(count)) spoil(message, "a column has the wrong length");
    if (!size || message->fault) valid = NULL;
    if (valid) duck.vector_ensure_validity_writable(vector);
    /* A vector that is used again may still have the NULLs of the batch before. */
    uint64_t *bitmap = count && !message->fault ? duck.vector_get_validity(vector) : NULL;
    for (Index word = 0; bitmap && word < bitmap_size(count) / 8; word++)
        bitmap[word] = valid ? valid[word] : UINT64_MAX;
    if (form > 0) {
        if (id == TYPE_DECIMAL) expect(message, duck.decimal_scale(type));
        if (id == TYPE_ENUM) {
            expect(message, duck.enum_dictionary_size(type));
            for (Index label = 0; label < duck.enum_dictionary_size(type); label++)
                take_text(message);
        }
        const void *values = take_exactly(message, count, form);
        if (values && count) memcpy(duck.vector_get_data(vector), values, count * form);
    } else if (form == STRING) {
        take_strings(message, vector, valid, count, id == TYPE_VARCHAR);
    } else if (form == LIST) {
        take_lists(message, vector, count);
    } else if (form == ARRAY) {
        Index items = duck.array_type_array_size(type);
        expect(message, items);
        take_vector(message, duck.array_vector_get_child(vector), count * items);
    } else if (form == STRUCT) {
        expect(message, duck.struct_type_child_count(type));
        for (Index field = 0; field < duck.struct_type_child_count(type); field++) {
            take_text(message);
            take_vector(message, duck.struct_vector_get_child(vector, field), count);
        }
    } else {
        spoil(message, "a column has the wrong type");
    }
    duck.destroy_logical_type(&type);
    return !message->fault;
}
