/* Writing messages, and reading them without trust in their lengths. */
#include <stdlib.h>
#include <string.h>

#include "loadable.h"

static size_t padded(size_t size) { return (size + 7) & ~(size_t)7; }

bool spoil(Message *message, const char *fault) {
    if (!message->fault) message->fault = fault;
    return false;
}

void restart(Message *message) {
    message->size = message->place = 0;
    message->fault = NULL;
}

void discard(Message *message) {
    free(message->bytes);
    *message = (Message){0};
}

void *extend(Message *message, size_t size) {
    if (message->fault) return NULL;
    if (size > message->capacity - message->size || !message->bytes) {
        size_t capacity = 2 * (message->size + size) + 256;
        char *bytes = size < SIZE_MAX / 4 ? realloc(message->bytes, capacity) : NULL;
        if (!bytes) {
            spoil(message, "there is not enough memory");
            return NULL;
        }
        message->bytes = bytes;
        message->capacity = capacity;
    }
    message->size += size;
    return message->bytes + message->size - size;
}

void put_number(Message *message, uint64_t number) {
    void *space = extend(message, sizeof number);
    if (space) memcpy(space, &number, sizeof number);
}

void *put_space(Message *message, size_t size) {
    put_number(message, size);
    char *space = extend(message, padded(size));
    if (space) memset(space + size, 0, padded(size) - size);
    return space;
}

void put_bytes(Message *message, const void *bytes, size_t size) {
    void *space = put_space(message, size);
    if (space && size) memcpy(space, bytes, size);
}

void put_text(Message *message, const char *text) { put_bytes(message, text, strlen(text) + 1); }

static const void *advance(Message *message, uint64_t size) {
    size_t left = message->size - message->place;
    if (size > left || padded(size) > left) spoil(message, "it ends too soon");
    if (message->fault) return NULL;
    message->place += padded(size);
    return message->bytes + message->place - padded(size);
}

uint64_t take_number(Message *message) {
    const uint64_t *number = advance(message, sizeof *number);
    return number ? *number : 0;
}

const void *take_bytes(Message *message, size_t *size) {
    uint64_t claimed = take_number(message);
    const void *bytes = advance(message, claimed);
    *size = bytes ? claimed : 0;
    return bytes;
}

const void *take_exactly(Message *message, Index count, size_t width) {
    size_t size;
    const void *bytes = take_bytes(message, &size);
    if (size % width || size / width != count) spoil(message, "a column has the wrong length");
    return message->fault ? NULL : bytes;
}

const char *take_text(Message *message) {
    size_t size;
    const char *text = take_bytes(message, &size);
    if (!size || text[size - 1] || !is_utf8(text, size)) spoil(message, "a text is not valid");
    return message->fault ? "" : text;
}

bool is_utf8(const char *text, size_t size) {
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    for (size_t at = 0; at < size;) {
        unsigned char first = text[at++];
        if (first < 0x80) continue;
        size_t more = first >= 0xF0 ? 3 : first >= 0xE0 ? 2 : 1;
        if (first < 0xC0 || first > 0xF4 || more > size - at) return false;
        uint32_t point = first & (0x3F >> more);
        for (size_t end = at + more; at < end; at++) {
            if ((text[at] & 0xC0) != 0x80) return false;
            point = point << 6 | (text[at] & 0x3F);
        }
        if (point < least[more] || point > 0x10FFFF || point >> 11 == 0xD800 >> 11) return false;
    }
    return true;
}
