/* Parses the entries and the deltas of gitformat-pack(5). ISA-L inflates them. */
#include "source/git/pack_stream.h"

#include "container/isal_soname.h"
#include "support/library.h"

#include <isa-l/igzip_lib.h>
#include <stdlib.h>

enum {
    PACK_HEADER_BYTES = 12, /* "PACK", the version and the number of entries */
    /* An entry's type and size, and the distance to its base, have at most ten bytes each. */
    ENTRY_HEADER_BYTES = 20,
    TYPE_BLOB = 3,
    TYPE_OFFSET_DELTA = 6,
    /* zlib's framing is passed over, since the blob's name is the better checksum. */
    ZLIB_HEADER_BYTES = 2,
    ZLIB_TRAILER_BYTES = 4,
    /* An entry is inflated in one call, so it must fit in memory twice. */
    MAX_ENTRY_BYTES = 4 << 20,
    CONTINUES = 0x80,
    /* A delta's copy gives this length as 0. */
    DEFAULT_COPY_BYTES = 0x10000
};

#define ISAL_FUNCTIONS(EACH) EACH(isal_inflate_init) EACH(isal_inflate_stateless)

struct git_pack_stream {
    const struct git_format *format;
    struct git_process process;
    uint64_t requests;
    uint64_t offset;       /* of the next entry */
    struct numbers starts; /* the offsets of the entries so far */
    struct buffer data;
    struct {
        ISAL_FUNCTIONS(LIBRARY_POINTER)
    } isal;
    struct inflate_state inflation;
};

struct git_pack_stream *git_pack_stream_open(const struct git_repository *repository,
                                             gammafs_error *error)
{
    /* git makes no new delta, keeps a chain of any length, and deflates nothing anew. */
    static const char *const arguments[] = {"pack-objects",        "--stdout",   "--quiet",
                                            "--delta-base-offset", "--window=0", "--depth=4095",
                                            "--compression=0",     NULL};
    struct git_pack_stream *stream = allocate_zeroed(1, sizeof *stream, error);
    if (stream == NULL)
        return NULL;
    stream->format = &repository->format;
    if (library_load(SONAME_ISAL, ISAL_FUNCTIONS(LIBRARY_NAME), &stream->isal,
                     repository->invocation.path, error) &&
        git_process_start(&stream->process, &repository->invocation, arguments, "its blobs", error))
        return stream;
    git_pack_stream_close(stream);
    return NULL;
}

void git_pack_stream_close(struct git_pack_stream *stream)
{
    if (stream == NULL)
        return;
    git_process_close(&stream->process);
    numbers_free(&stream->starts);
    buffer_free(&stream->data);
    free(stream);
}

bool git_pack_stream_request(struct git_pack_stream *stream, const struct git_id *id,
                             gammafs_error *error)
{
    stream->requests++;
    stream->process.input_complete = true;
    return git_process_send_line(&stream->process, git_id_print(stream->format, id).digits, error);
}

/* ---- Numbers. Past the end of `rest`, each byte reads as 0. ---- */

static uint8_t take_byte(gammafs_bytes *rest)
{
    if (rest->length == 0)
        return 0;
    rest->length--;
    return *rest->bytes++;
}

/* Seven bits in each byte, the lowest first. */
static uint64_t take_size(gammafs_bytes *rest)
{
    uint64_t size = 0;
    uint8_t byte = CONTINUES;
    for (uint32_t shift = 0; (byte & CONTINUES) != 0 && shift < 64; shift += 7) {
        byte = take_byte(rest);
        size |= (uint64_t)(byte & ~CONTINUES) << shift;
    }
    return size;
}

/* Seven bits in each byte, the highest first. Each further byte also adds 1 to the bits so far. */
static uint64_t take_distance(gammafs_bytes *rest)
{
    uint8_t byte = take_byte(rest);
    uint64_t distance = byte & (CONTINUES - 1);
    while ((byte & CONTINUES) != 0) {
        byte = take_byte(rest);
        distance = (distance + 1) << 7 | (byte & (CONTINUES - 1));
    }
    return distance;
}

/* The bits of `present` tell which bytes of the number are there, the lowest first. */
static size_t take_sparse_number(gammafs_bytes *rest, uint32_t present)
{
    size_t number = 0;
    for (uint32_t shift = 0; present != 0; present >>= 1, shift += 8)
        number |= (present & 1) != 0 ? (size_t)take_byte(rest) << shift : 0;
    return number;
}

/* ---- Entries ---- */

static void pass_over(struct git_pack_stream *stream, size_t length)
{
    stream->process.output_offset += length;
    stream->offset += length;
}

static bool inflate_entry(struct git_pack_stream *stream, size_t size, gammafs_error *error)
{
    /* No deflater that git is built with makes a text longer by more than an eighth. */
    const size_t longest = size + size / 8 + 128;
    gammafs_bytes input;
    if (!git_process_peek(&stream->process, longest, &input, error) ||
        !buffer_reserve(&stream->data, size + 1, error) || input.length < ZLIB_HEADER_BYTES)
        return false;
    struct inflate_state *inflation = &stream->inflation;
    stream->isal.isal_inflate_init(inflation);
    inflation->next_in =
        stream->process.output.bytes + stream->process.output_offset + ZLIB_HEADER_BYTES;
    inflation->avail_in = (uint32_t)(input.length - ZLIB_HEADER_BYTES);
    inflation->next_out = stream->data.bytes;
    inflation->avail_out = (uint32_t)size;
    if (stream->isal.isal_inflate_stateless(inflation) != ISAL_DECOMP_OK ||
        inflation->avail_out > 0 || inflation->avail_in < ZLIB_TRAILER_BYTES)
        return false;
    pass_over(stream, input.length - inflation->avail_in + ZLIB_TRAILER_BYTES);
    stream->data.length = size;
    stream->data.bytes[size] = '\0';
    return true;
}

bool git_pack_stream_next(struct git_pack_stream *stream, struct git_pack_entry *entry,
                          gammafs_error *error)
{
    const size_t skipped = stream->offset == 0 ? PACK_HEADER_BYTES : 0;
    const uint64_t start = stream->offset + skipped;
    gammafs_bytes header;
    if (stream->starts.count == stream->requests ||
        !git_process_peek(&stream->process, skipped + ENTRY_HEADER_BYTES, &header, error) ||
        header.length < skipped + ENTRY_HEADER_BYTES ||
        !numbers_push(&stream->starts, start, error))
        return false;
    gammafs_bytes rest = {header.bytes + skipped, ENTRY_HEADER_BYTES};
    const uint8_t first = take_byte(&rest);
    const uint32_t type = first >> 4 & 7;
    const uint64_t size = (first & 0xF) | ((first & CONTINUES) != 0 ? take_size(&rest) << 4 : 0);
    const uint64_t base_start = start - (type == TYPE_OFFSET_DELTA ? take_distance(&rest) : 0);
    const uint64_t *base = bsearch(&base_start, stream->starts.values, stream->starts.count - 1,
                                   sizeof base_start, numbers_compare);
    pass_over(stream, (size_t)(rest.bytes - header.bytes));
    if ((type != TYPE_BLOB && base == NULL) || size > MAX_ENTRY_BYTES ||
        !inflate_entry(stream, size, error))
        return false;
    *entry = (struct git_pack_entry){buffer_bytes(&stream->data), base != NULL,
                                     base != NULL ? (uint64_t)(base - stream->starts.values) : 0};
    return true;
}

/* ---- Deltas ---- */

/* The bytes that a delta's next instruction gives, or none if it is malformed. */
static gammafs_bytes take_instruction(gammafs_bytes *delta, gammafs_bytes base)
{
    const uint8_t code = take_byte(delta);
    if (code < CONTINUES) {
        const gammafs_bytes inserted = {delta->bytes, code <= delta->length ? code : 0};
        *delta = (gammafs_bytes){delta->bytes + inserted.length, delta->length - inserted.length};
        return inserted;
    }
    const size_t offset = take_sparse_number(delta, code & 0xF);
    const size_t given = take_sparse_number(delta, code >> 4 & 7);
    const size_t length = given > 0 ? given : DEFAULT_COPY_BYTES;
    return length <= excess(base.length, offset) ? (gammafs_bytes){base.bytes + offset, length}
                                                 : (gammafs_bytes){0};
}

bool git_delta_apply(gammafs_bytes base, gammafs_bytes delta, size_t limit, struct buffer *blob,
                     gammafs_error *error)
{
    const uint64_t base_size = take_size(&delta);
    const uint64_t size = take_size(&delta);
    if (base_size != base.length || size > limit || !buffer_reserve(blob, size + 1, error))
        return false;
    for (blob->length = 0; blob->length < size;) {
        const gammafs_bytes part = take_instruction(&delta, base);
        if (part.length == 0 || part.length > size - blob->length)
            return false;
        memcpy(blob->bytes + blob->length, part.bytes, part.length);
        blob->length += part.length;
    }
    blob->bytes[size] = '\0';
    return true;
}
