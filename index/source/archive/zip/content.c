/* Chooses the decoder for a zip member's compression method, and checks what comes out. */
#include "source/archive/zip/content.h"

#include "source/archive/common/libarchive_decoder.h"
#include "source/compression/codec.h"
#include "source/compression/decompressor.h"
#include "source/sonames.h"
#include "support/bits.h"
#include "support/library.h"

#include <stdio.h>
#include <stdlib.h>
#include <zlib.h>

#define CRC_FUNCTIONS(each) each(crc32_z)

enum {
    METHOD_STORED = 0,
    METHOD_DEFLATE = 8,
    METHOD_DEFLATE64 = 9,
    METHOD_BZIP2 = 12,
    METHOD_LZMA = 14,
    METHOD_ZSTD = 93,
    METHOD_XZ = 95,
    METHOD_PPMD = 98
};

enum {
    LZMA_VERSION_BYTES = 4, /* with the length of the properties */
    LZMA_PROPERTY_BYTES = 5,
    PPMD_HEADER_BYTES = 51 /* a local header, a name of one byte, and a zip64 field */
};

/* Where the reading of one member stands. */
struct member_state {
    const struct zip_entry *entry;
    const char *path;
    char *failure_prefix; /* NULL before the first read */
    /* A header that the decoder expects before the data, and that a zip stores in another form. */
    uint8_t header[PPMD_HEADER_BYTES];
    size_t header_length;
    size_t header_offset;
    uint64_t offset; /* of the data in the file */
    uint64_t end;
    content_reader read; /* gives the decoded bytes */
    void *context;
    struct decompressor *decompressor;
    struct byte_stream ppmd_input;
    struct libarchive_decoder *ppmd;
    uint64_t size;
    uint32_t crc;
};

struct zip_content {
    struct {
        CRC_FUNCTIONS(LIBRARY_POINTER)
    } call;
    const struct import_request *request;
    const struct archive_file *file;
    struct member_state member;
};

struct zip_content *zip_content_new(const struct import_request *request,
                                    const struct archive_file *file, gammafs_error *error)
{
    struct zip_content *content = allocate(1, sizeof *content, error);
    if (content == NULL)
        return NULL;
    *content = (struct zip_content){.request = request, .file = file};
    if (library_load(SONAME_Z, CRC_FUNCTIONS(LIBRARY_NAME), &content->call, file->name, error))
        return content;
    free(content);
    return NULL;
}

static void release_member(struct member_state *member)
{
    decompressor_free(member->decompressor);
    libarchive_decoder_free(member->ppmd);
    byte_stream_free(&member->ppmd_input);
    free(member->failure_prefix);
}

void zip_content_free(struct zip_content *content)
{
    if (content != NULL)
        release_member(&content->member);
    free(content);
}

void zip_content_select(struct zip_content *content, const struct zip_entry *entry,
                        const char *path, uint64_t offset)
{
    release_member(&content->member);
    content->member = (struct member_state){
        .entry = entry, .path = path, .offset = offset, .end = offset + entry->compressed_size};
}

uint32_t zip_content_crc(const struct zip_content *content, gammafs_bytes bytes)
{
    return (uint32_t)content->call.crc32_z(0, bytes.bytes, bytes.length);
}

static bool fail_member(const struct member_state *member, const char *cause, gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s", member->failure_prefix, cause);
}

static bool read_compressed(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                            gammafs_error *error)
{
    struct zip_content *content = context;
    struct member_state *member = &content->member;
    if (member->header_offset < member->header_length) {
        *received = minimum(capacity, member->header_length - member->header_offset);
        memcpy(bytes, member->header + member->header_offset, *received);
        member->header_offset += *received;
        return true;
    }
    *received = minimum(capacity, member->end - member->offset);
    member->offset += *received;
    job_progress(content->request->job, "reading", member->offset, content->file->size);
    return zip_file_read(content->file, member->offset - *received, bytes, *received, error);
}

static bool start_codec(struct zip_content *content, enum compression kind, gammafs_error *error)
{
    struct member_state *member = &content->member;
    member->read = decompressor_read;
    member->context = member->decompressor = decompressor_new(
        content->request, member->failure_prefix, codec_of(kind), read_compressed, content, error);
    return member->decompressor != NULL;
}

/* liblzma wants the header of a .lzma file: the properties, then the size or "unknown". */
static bool start_lzma(struct zip_content *content, gammafs_error *error)
{
    struct member_state *member = &content->member;
    if (member->end - member->offset < LZMA_VERSION_BYTES + LZMA_PROPERTY_BYTES)
        return fail_member(member, "truncated lzma data", error);
    if (!zip_file_read(content->file, member->offset + LZMA_VERSION_BYTES, member->header,
                       LZMA_PROPERTY_BYTES, error))
        return false;
    member->offset += LZMA_VERSION_BYTES + LZMA_PROPERTY_BYTES;
    store_64(member->header + LZMA_PROPERTY_BYTES,
             member->entry->flags & ZIP_FLAG_LZMA_END_MARKER ? UINT64_MAX : member->entry->size);
    member->header_length = LZMA_PROPERTY_BYTES + sizeof(uint64_t);
    return start_codec(content, COMPRESSION_LZMA, error);
}

static void put_number(struct member_state *member, uint64_t value, size_t length)
{
    for (size_t index = 0; index < length; index++)
        member->header[member->header_length++] = (uint8_t)(value >> 8 * index);
}

/* libarchive decodes PPMd only inside a zip. The member's own header may lack the sizes. */
static bool start_ppmd(struct zip_content *content, gammafs_error *error)
{
    struct member_state *member = &content->member;
    put_number(member, load_32((const uint8_t *)"PK\3\4"), 4);
    put_number(member, 63, 4); /* version 6.3, and no flags */
    put_number(member, METHOD_PPMD, 2);
    put_number(member, member->entry->dos_time, 4);
    put_number(member, member->entry->crc, 4);
    put_number(member, UINT64_MAX, 8); /* both sizes are in the zip64 field */
    put_number(member, 1, 2);          /* the length of the name */
    put_number(member, 20, 2);         /* and of the extra fields */
    put_number(member, 'x', 1);
    put_number(member, ZIP_FIELD_ZIP64, 2);
    put_number(member, 16, 2);
    put_number(member, member->entry->size, 8);
    put_number(member, member->entry->compressed_size, 8);
    member->ppmd_input = (struct byte_stream){.read = read_compressed, .context = content};
    member->read = libarchive_decoder_read;
    member->context = member->ppmd =
        libarchive_decoder_new(content->request, member->failure_prefix, LIBARCHIVE_ZIP_MEMBER,
                               &member->ppmd_input, error);
    return member->ppmd != NULL;
}

static bool start(struct zip_content *content, gammafs_error *error)
{
    struct member_state *member = &content->member;
    const struct zip_entry *entry = member->entry;
    char *prefix = NULL;
    if (asprintf(&prefix, "%s: cannot read %s", content->file->name, member->path) < 0)
        return fail_memory(error);
    member->failure_prefix = prefix;
    if (entry->flags & ZIP_FLAG_ENCRYPTED)
        return fail_member(member, "it is encrypted", error);
    switch (entry->compressed_size == 0 ? METHOD_STORED : entry->method) {
    case METHOD_STORED:
        member->read = read_compressed;
        member->context = content;
        return true;
    case METHOD_DEFLATE:
        return start_codec(content, COMPRESSION_DEFLATE, error);
    case METHOD_BZIP2:
        return start_codec(content, COMPRESSION_BZIP2, error);
    case METHOD_ZSTD:
        return start_codec(content, COMPRESSION_ZSTD, error);
    case METHOD_XZ:
        return start_codec(content, COMPRESSION_XZ, error);
    case METHOD_LZMA:
        return start_lzma(content, error);
    case METHOD_PPMD:
        return start_ppmd(content, error);
    default:
        return fail(error, GAMMAFS_ERROR_INPUT,
                    "%s: compression method %u%s is not supported; pack what unzip extracts",
                    prefix, entry->method, entry->method == METHOD_DEFLATE64 ? " (Deflate64)" : "");
    }
}

bool zip_content_read(struct zip_content *content, uint8_t *bytes, size_t capacity,
                      size_t *received, gammafs_error *error)
{
    struct member_state *member = &content->member;
    if ((member->failure_prefix == NULL && !start(content, error)) ||
        !member->read(member->context, bytes, capacity, received, error))
        return false;
    member->size += *received;
    member->crc = (uint32_t)content->call.crc32_z(member->crc, bytes, *received);
    if (*received > 0 ? member->size > member->entry->size : member->size != member->entry->size)
        return fail_member(member, "it does not have its stated size", error);
    return *received > 0 || member->crc == member->entry->crc ||
           fail_member(member, "its CRC is wrong", error);
}
