/* The rules of a collage system, read from a file and checked for all but the text they give. */
#ifndef GAMMAFS_TEXT_INDEX_ATTRACTOR_COLLAGE_RULES_H
#define GAMMAFS_TEXT_INDEX_ATTRACTOR_COLLAGE_RULES_H

#include "text_index/attractor/attractor.h"

enum collage_kind {
    COLLAGE_BYTE,
    COLLAGE_CONCAT,
    COLLAGE_REPEAT,
    COLLAGE_SLICE
};

/* Its operands are earlier rules. A longer concatenation in the file becomes several binary ones.
 */
struct collage_rule {
    enum collage_kind kind;
    uint8_t byte;
    uint64_t operand;
    uint64_t second; /* the right operand of a concatenation, or the offset of a slice */
    uint64_t length; /* at least 1 */
    uint64_t line;
};

struct collage_rules {
    struct collage_rule *rules; /* the last one gives the text */
    size_t count;
    size_t capacity;
};

/* Holds at most `memory` bytes. The caller frees `rules->rules` either way. */
bool collage_rules_read(const struct attractor_request *request, uint64_t memory,
                        struct collage_rules *rules, gammafs_error *error);

#endif
