/* Prints a region of a record, with the syntax and the output of `samtools faidx`. */
#include "catalog/cursor.h"
#include "content/oriented.h"
#include "image/image.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    /* Bases in a line, as samtools prints them. */
    OUTPUT_WIDTH = 60,
    /* The lines of one write: about what a pipe holds. */
    BLOCK_LINES = 1024,
    BLOCK_BASES = OUTPUT_WIDTH * BLOCK_LINES
};

#define NO_RECORD UINT64_MAX

struct region_reader {
    const struct gammafs_image *image;
    const char *region;
    const char *path; /* for messages */
    struct content content;
    const struct transform_functions *functions;
    uint64_t records;
    gammafs_bytes missing_name; /* what the region names, for the message that no file has it */
};

/* Coordinates from 0, half-open. */
struct region {
    uint64_t record;
    uint64_t start;
    uint64_t end;
};

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

static uint64_t append_digit(uint64_t value, char digit)
{
    return value >= UINT64_MAX / 10 ? UINT64_MAX : value * 10 + (uint64_t)(digit - '0');
}

/* The power of ten that "e6", "k", "M" or "G" at `*text` stands for. */
static uint64_t parse_exponent(const char **text)
{
    const uint8_t letter = fold_byte((uint8_t) * *text);
    if (letter == 'k' || letter == 'm' || letter == 'g') {
        ++*text;
        return letter == 'k' ? 3 : (letter == 'm' ? 6 : 9);
    }
    uint64_t exponent = 0;
    if (letter == 'e' && is_digit((*text)[1]))
        for (++*text; is_digit(**text); ++*text)
            exponent = append_digit(exponent, **text);
    return exponent;
}

/* Reads "1500", "1,500", "1.5k" or "15e2". Without a number, `*value` stays as it is. */
static void parse_position(const char **text, uint64_t *value)
{
    *text += strspn(*text, " ");
    if (!is_digit(**text))
        return;
    uint64_t number = 0;
    for (; is_digit(**text) || **text == ','; ++*text)
        if (**text != ',')
            number = append_digit(number, **text);
    const char *decimals = *text;
    if (**text == '.') {
        decimals = ++*text;
        *text += strspn(*text, "0123456789");
    }
    const char *const decimals_end = *text;
    for (uint64_t exponent = minimum(parse_exponent(text), 20); exponent > 0; exponent--)
        number = append_digit(number, *(decimals < decimals_end ? decimals++ : "0"));
    *value = number;
}

/* Reads "FROM-TO", where either or both may be missing. */
static bool parse_range(const struct region_reader *reader, const char *text, struct region *region,
                        gammafs_error *error)
{
    uint64_t from = 1;
    parse_position(&text, &from);
    if (*text == '-') {
        text++;
        parse_position(&text, &region->end);
    }
    const char *cause = NULL;
    if (*text != '\0')
        cause = "write RECORD, RECORD:FROM or RECORD:FROM-TO";
    else if (from == 0)
        cause = "positions count from 1";
    else if (from > region->end)
        cause = "it ends before it starts";
    region->start = from - 1;
    return cause == NULL ||
           fail(error, GAMMAFS_ERROR_ARGUMENT, "bad region '%s': %s", reader->region, cause);
}

/* The first record of that name, or NO_RECORD. */
static uint64_t find_record(const struct region_reader *reader, const char *wanted, size_t length,
                            gammafs_error *error)
{
    struct buffer name = {0};
    uint64_t found = NO_RECORD;
    for (uint64_t record = 0; found == NO_RECORD && record < reader->records; record++) {
        name.length = 0;
        if (!reader->functions->append_record_name(&reader->content, record, &name, error))
            break;
        if (name.length == length && (length == 0 || memcmp(name.bytes, wanted, length) == 0))
            found = record;
    }
    buffer_free(&name);
    return found;
}

/*
 * A record's name may hold colons, so the region is tried both as a name and as NAME:RANGE, unless
 * braces enclose the name. The record is NO_RECORD if the file has none of that name.
 */
static bool parse_region(struct region_reader *reader, struct region *region, gammafs_error *error)
{
    const char *name = reader->region;
    const char *brace = name[0] == '{' ? strchr(name, '}') : NULL;
    const bool enclosed = brace != NULL && (brace[1] == '\0' || brace[1] == ':');
    const char *colon = enclosed ? strchr(brace, ':') : strrchr(name, ':');
    size_t length = colon != NULL ? (size_t)(colon - name) : strlen(name);
    if (enclosed)
        length = (size_t)(brace - ++name);

    *region =
        (struct region){.record = find_record(reader, name, length, error), .end = UINT64_MAX};
    const uint64_t whole =
        colon != NULL && !enclosed ? find_record(reader, name, strlen(name), error) : NO_RECORD;
    if (failed(error))
        return false;
    if (whole != NO_RECORD && region->record != NO_RECORD)
        return fail(error, GAMMAFS_ERROR_ARGUMENT,
                    "%s: the region '%s' is ambiguous: write {%s} or {%.*s}%s", reader->path, name,
                    name, (int)length, name, colon);
    if (whole != NO_RECORD) {
        region->record = whole;
        return true;
    }
    reader->missing_name = (gammafs_bytes){(const uint8_t *)name, length};
    return region->record == NO_RECORD || colon == NULL ||
           parse_range(reader, colon + 1, region, error);
}

/* Writes the text from `start` to `end` in lines. `bases` has room for a block and its lines. */
static bool write_lines(const struct region_reader *reader, uint64_t start, uint64_t end,
                        uint8_t *bases, gammafs_write_function write, void *context,
                        gammafs_error *error)
{
    const struct gammafs_image *image = reader->image;
    uint8_t *lines = bases + BLOCK_BASES;
    for (; start < end; start += BLOCK_BASES) {
        const size_t count = minimum(BLOCK_BASES, end - start);
        if (!oriented_extract(image->transform, reader->content.text_start + start, count, bases,
                              error) ||
            !reader->functions->restore_case(&reader->content, start, count, bases, error))
            return false;
        size_t length = 0;
        for (size_t offset = 0; offset < count; offset += OUTPUT_WIDTH) {
            const size_t width = minimum(OUTPUT_WIDTH, count - offset);
            memcpy(lines + length, bases + offset, width);
            length += width;
            lines[length++] = '\n';
        }
        if (!write(context, lines, length))
            return fail_cancelled(error);
    }
    return true;
}

static bool write_region(const struct region_reader *reader, const struct region *region,
                         gammafs_write_function write, void *context, gammafs_error *error)
{
    struct record record;
    if (!reader->functions->get_record(&reader->content, region->record, &record, error))
        return false;
    uint8_t *bases = allocate(2 * BLOCK_BASES + BLOCK_LINES, 1, error);
    if (bases == NULL)
        return false;
    const uint64_t length = record.sequence_end - record.sequence_start;
    const bool written =
        ((write(context, ">", 1) && write(context, reader->region, strlen(reader->region)) &&
          write(context, "\n", 1)) ||
         fail_cancelled(error)) &&
        write_lines(reader, record.sequence_start + minimum(region->start, length),
                    record.sequence_start + minimum(region->end, length), bases, write, context,
                    error);
    free(bases);
    return written;
}

/* Whether the entry is a FASTA file. The caller checks `error`. */
static bool open_records(struct region_reader *reader, gammafs_entry entry, gammafs_error *error)
{
    const struct gammafs_image *image = reader->image;
    const uint64_t number = catalog_content(image->catalog, entry, error);
    if (failed(error) || number == CONTENT_NONE ||
        !content_get(image->contents, number, &reader->content, error) ||
        reader->content.transform == NULL)
        return false;
    reader->functions = reader->content.transform->functions;
    reader->records = reader->functions->record_count(&reader->content, error);
    return !failed(error);
}

/* Writes the region of a file, or of each file below a directory. */
static bool write_regions(struct region_reader *reader, gammafs_entry entry,
                          gammafs_write_function write, void *context, gammafs_error *error)
{
    const struct catalog *catalog = reader->image->catalog;
    struct cursor cursor;
    if (!cursor_open(&cursor, catalog, entry, error))
        return false;
    bool found = false;
    for (; entry < cursor.end && !failed(error); entry++) {
        struct region region;
        if (open_records(reader, entry, error) && parse_region(reader, &region, error) &&
            region.record != NO_RECORD)
            found = write_region(reader, &region, write, context, error);
    }
    if (reader->functions == NULL)
        return fail(error, GAMMAFS_ERROR_INPUT,
                    "%s: %s FASTA file, or packed with --raw, or compressed and packed without "
                    "--decompress",
                    reader->path, cursor.is_directory ? "holds no" : "not a");
    return found ||
           fail(error, GAMMAFS_ERROR_NOT_FOUND, "%s: no record is named '%.*s'", reader->path,
                (int)reader->missing_name.length, (const char *)reader->missing_name.bytes);
}

gammafs_status gammafs_read_region(const gammafs_image *image, gammafs_entry entry,
                                   const char *region, gammafs_write_function write, void *context,
                                   gammafs_error *error)
{
    char *path = NULL;
    if (gammafs_get_path(image, GAMMAFS_ROOT, entry, &path, error) != GAMMAFS_OK)
        return error->status;
    struct region_reader reader = {.image = image,
                                   .region = region,
                                   .path =
                                       path[0] != '\0' ? path : container_name(image->container),
                                   .missing_name = {(const uint8_t *)region, 0}};
    (void)write_regions(&reader, entry, write, context, error);
    free(path);
    return error->status;
}
