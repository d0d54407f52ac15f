#include "oracle.h"

#include "support/bits.h"
#include "support/kernels.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    MAX_WORD_BYTES = 31
};

static void *checked(void *pointer)
{
    if (pointer == NULL)
        abort();
    return pointer;
}

bool is_well_formed(const struct attractor *attractor, uint64_t text_length)
{
    uint64_t size = 0;
    for (size_t index = 0; index < attractor->count; index++) {
        const struct interval interval = attractor->intervals[index];
        if (interval.start >= interval.end || interval.end > text_length ||
            (index > 0 && interval.start <= attractor->intervals[index - 1].end))
            return false;
        size += interval.end - interval.start;
    }
    return size == attractor->size;
}

/* The distance from each position of the text to the next one of the attractor. */
static size_t *measure_distances(size_t length, const struct attractor *attractor)
{
    size_t *distances = checked(calloc(length + 1, sizeof *distances));
    size_t interval = 0;
    for (size_t position = 0; position < length; position++) {
        while (interval < attractor->count && attractor->intervals[interval].end <= position)
            interval++;
        distances[position] = interval < attractor->count
                                  ? excess(attractor->intervals[interval].start, position)
                                  : length;
    }
    return distances;
}

/* The substrings at `start` that another place covers: longer than its distance, within `shared`.
 */
bool is_attractor(struct text text, const struct attractor *attractor)
{
    const size_t length = text.length;
    size_t *distances = measure_distances(length, attractor);
    size_t *shared = checked(calloc(length + 1, sizeof *shared));
    int *cover_changes = checked(calloc(length + 2, sizeof *cover_changes));
    bool covered = true;
    for (size_t start = length; covered && start-- > 0;) {
        memset(cover_changes, 0, (length + 2) * sizeof *cover_changes);
        for (size_t other = 0; other < length; other++) {
            shared[other] = text.bytes[start] == text.bytes[other] ? shared[other + 1] + 1 : 0;
            if (distances[other] < shared[other]) {
                cover_changes[distances[other] + 1]++;
                cover_changes[shared[other] + 1]--;
            }
        }
        int covers = 0;
        for (size_t size = 1; covered && size <= length - start; size++) {
            covers += cover_changes[size];
            covered = covers > 0;
        }
    }
    free(distances);
    free(shared);
    free(cover_changes);
    return covered;
}

struct line {
    char **words;
    size_t count;
};

struct lines {
    char *storage;
    char **words;
    struct line *lines;
    size_t count;
};

static struct lines split_lines(gammafs_bytes file)
{
    struct lines lines = {checked(calloc(file.length + 1, 1)),
                          checked(calloc(file.length + 1, sizeof(char *))),
                          checked(calloc(file.length + 1, sizeof(struct line))), 0};
    const size_t mark = file.length >= 3 && memcmp(file.bytes, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
    for (size_t index = mark; index < file.length; index++)
        lines.storage[index - mark] = (char)(file.bytes[index] == 0 ? '?' : file.bytes[index]);
    char **next_word = lines.words;
    for (char *rest = lines.storage; rest != NULL;) {
        char *content = strsep(&rest, "\n");
        content[strcspn(content, "#")] = '\0';
        struct line line = {next_word, 0};
        for (char *word = NULL; (word = strsep(&content, " \t\r")) != NULL;) {
            if (*word != '\0')
                line.words[line.count++] = word;
        }
        next_word += line.count;
        if (line.count > 0)
            lines.lines[lines.count++] = line;
    }
    return lines;
}

static void free_lines(struct lines *lines)
{
    free(lines->storage);
    free(lines->words);
    free(lines->lines);
}

static bool number_in(const char *word, uint64_t low, uint64_t high, uint64_t *value)
{
    errno = 0;
    *value = strtoull(word, NULL, 10);
    return strspn(word, "0123456789") == strlen(word) && strlen(word) <= MAX_WORD_BYTES &&
           errno == 0 && *value >= low && *value <= high;
}

bool expand_positions(gammafs_bytes file, struct small_text *listed)
{
    struct lines lines = split_lines(file);
    memset(listed->bytes, 0, sizeof listed->bytes);
    bool valid = lines.count > 0;
    for (char **word = lines.words; valid && *word != NULL; word++) {
        uint64_t position = 0;
        valid = number_in(*word, 0, listed->length - 1, &position);
        if (valid)
            listed->bytes[position] = 1;
    }
    free_lines(&lines);
    return valid;
}

/* A byte is its own source, and the only kind of position that is `known` at first. */
static bool add_phrase(struct line line, struct small_text *text, uint64_t *sources, bool *known)
{
    uint64_t value = 0;
    uint64_t length = 1;
    const bool is_byte = line.count == 2 && strcmp(line.words[0], "byte") == 0 &&
                         number_in(line.words[1], 0, UINT8_MAX, &value);
    const bool is_copy = line.count == 3 && strcmp(line.words[0], "copy") == 0 &&
                         number_in(line.words[1], 0, ORACLE_MAX_TEXT, &value) &&
                         number_in(line.words[2], 1, ORACLE_MAX_TEXT, &length);
    if ((!is_byte && !is_copy) || text->length + length > ORACLE_MAX_TEXT)
        return false;
    for (uint64_t index = 0; index < length; index++, text->length++) {
        known[text->length] = is_byte;
        sources[text->length] = is_byte ? text->length : value + index;
        text->bytes[text->length] = (uint8_t)value;
    }
    return true;
}

bool expand_macro(gammafs_bytes file, struct small_text *text)
{
    struct lines lines = split_lines(file);
    uint64_t sources[ORACLE_MAX_TEXT] = {0};
    bool known[ORACLE_MAX_TEXT] = {false};
    bool valid = true;
    text->length = 0;
    for (size_t index = 0; valid && index < lines.count; index++)
        valid = add_phrase(lines.lines[index], text, sources, known);
    free_lines(&lines);
    for (size_t position = 0; valid && position < text->length; position++) {
        uint64_t source = position;
        for (size_t step = 0; step < text->length && source < text->length; step++)
            source = sources[source];
        valid = source < text->length && known[source];
        if (valid)
            text->bytes[position] = text->bytes[source];
    }
    return valid;
}

/* The length of rule `number`, from those of the rules before it; 0 when it is invalid. */
static uint64_t measure_rule(struct line line, uint64_t number, const uint64_t *lengths)
{
    uint64_t values[3] = {0};
    uint64_t length = 0;
    if (line.count < 3 || !number_in(line.words[0], number, number, &values[0]))
        return 0;
    const char *kind = line.words[1];
    if (strcmp(kind, "byte") == 0)
        return line.count == 3 && number_in(line.words[2], 0, UINT8_MAX, &values[0]);
    if (strcmp(kind, "concat") == 0) {
        for (size_t index = 2; index < line.count; index++) {
            if (!number_in(line.words[index], 1, number - 1, &values[0]) ||
                __builtin_add_overflow(length, lengths[values[0]], &length))
                return 0;
        }
        return length;
    }
    if (!number_in(line.words[2], 1, number - 1, &values[0]))
        return 0;
    const uint64_t whole = lengths[values[0]];
    if (strcmp(kind, "repeat") == 0 && line.count == 4 &&
        number_in(line.words[3], 1, UINT64_MAX / maximum(whole, 1), &values[1]))
        return whole * values[1];
    if (strcmp(kind, "slice") == 0 && line.count == 5 &&
        number_in(line.words[3], 0, whole, &values[1]) &&
        number_in(line.words[4], 1, whole - values[1], &values[2]))
        return values[2];
    return 0;
}

static uint8_t collage_byte(const struct lines *lines, const uint64_t *lengths, uint64_t offset)
{
    for (struct line line = lines->lines[lines->count - 1];;) {
        uint64_t operand = strtoull(line.words[2], NULL, 10);
        switch (line.words[1][0]) {
        case 'b':
            return (uint8_t)operand;
        case 'c':
            for (size_t index = 3; offset >= lengths[operand]; index++) {
                offset -= lengths[operand];
                operand = strtoull(line.words[index], NULL, 10);
            }
            break;
        case 'r':
            offset %= lengths[operand];
            break;
        default:
            offset += strtoull(line.words[3], NULL, 10);
        }
        line = lines->lines[operand - 1];
    }
}

bool expand_collage(gammafs_bytes file, struct small_text *text)
{
    struct lines lines = split_lines(file);
    uint64_t *lengths = checked(calloc(lines.count + 1, sizeof *lengths));
    bool valid = true;
    for (size_t number = 1; valid && number <= lines.count; number++) {
        lengths[number] = measure_rule(lines.lines[number - 1], number, lengths);
        valid = lengths[number] > 0;
    }
    valid = valid && lengths[lines.count] <= ORACLE_MAX_TEXT;
    text->length = valid ? lengths[lines.count] : 0;
    for (size_t offset = 0; offset < text->length; offset++)
        text->bytes[offset] = collage_byte(&lines, lengths, offset);
    free(lengths);
    free_lines(&lines);
    return valid;
}

bool produce_from_file(const char *name, gammafs_bytes file, struct text text,
                       struct attractor *attractor, gammafs_error *error)
{
    const int descriptor = memfd_create("attractor", MFD_CLOEXEC);
    if (descriptor < 0 || write(descriptor, file.bytes, file.length) != (ssize_t)file.length)
        abort();
    char kind[64];
    (void)snprintf(kind, sizeof kind, "%s:/proc/self/fd/%d", name, descriptor);
    const struct job job = {.threads = 1, .memory = 64 << 20};
    struct attractor_request request = {.text = text, .job = &job, .kernels = best_kernels()};
    error_clear(error);
    const struct attractor_producer *producer =
        attractor_choose(kind, text.length, job.memory, &request.path, error);
    const bool done = producer != NULL && attractor_produce(producer, &request, attractor, error);
    close(descriptor);
    return done;
}
