/* Adapts zlib, liblzma, libbz2 and libzstd to struct codec. */
#include "source/compression/codec.h"

#include "source/sonames.h"
#include "support/bits.h"
#include "support/library.h"

#include <bzlib.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

static void advance(struct codec_buffers *buffers, size_t input_left, size_t output_left)
{
    buffers->input += buffers->input_length - input_left;
    buffers->input_length = input_left;
    buffers->output += buffers->output_length - output_left;
    buffers->output_length = output_left;
}

/* ---- gzip ---- */

#define GZIP_FUNCTIONS(each) \
    each(inflateInit2_) each(inflateGetHeader) each(inflate) each(inflateEnd)

struct gzip {
    struct {
        GZIP_FUNCTIONS(LIBRARY_POINTER)
    } call;
    z_stream stream;
    gz_header header;
    uint8_t extra[4];   /* the name and length of the first extra field */
    uint8_t comment[1]; /* enough to tell that there is one */
};

static bool gzip_begin(void *state)
{
    enum {
        GZIP_WRAPPER = 16
    };
    struct gzip *gzip = state;
    gzip->stream = (z_stream){0};
    memset(gzip->extra, 0, sizeof gzip->extra);
    gzip->comment[0] = 0;
    gzip->header = (gz_header){.extra = gzip->extra,
                               .extra_max = sizeof gzip->extra,
                               .comment = gzip->comment,
                               .comm_max = sizeof gzip->comment};
    return gzip->call.inflateInit2_(&gzip->stream, MAX_WBITS + GZIP_WRAPPER, ZLIB_VERSION,
                                    (int)sizeof gzip->stream) == Z_OK &&
           gzip->call.inflateGetHeader(&gzip->stream, &gzip->header) == Z_OK;
}

/* gzip's compressed data without its header and checksum. */
static bool deflate_begin(void *state)
{
    struct gzip *gzip = state;
    gzip->stream = (z_stream){0};
    return gzip->call.inflateInit2_(&gzip->stream, -MAX_WBITS, ZLIB_VERSION,
                                    (int)sizeof gzip->stream) == Z_OK;
}

static enum codec_result gzip_step(void *state, struct codec_buffers *buffers)
{
    struct gzip *gzip = state;
    z_stream *stream = &gzip->stream;
    stream->next_in = buffers->input;
    stream->avail_in = (uInt)buffers->input_length;
    stream->next_out = buffers->output;
    stream->avail_out = (uInt)buffers->output_length;
    const int result = gzip->call.inflate(stream, Z_NO_FLUSH);
    advance(buffers, stream->avail_in, stream->avail_out);
    if (result == Z_OK || result == Z_BUF_ERROR)
        return CODEC_IN_MEMBER;
    if (result != Z_STREAM_END)
        return result == Z_MEM_ERROR ? CODEC_OUT_OF_MEMORY : CODEC_CORRUPT;
    /* bgzip ends a file with an empty member, so that a cut between two members shows. */
    const bool is_bgzip = memcmp(gzip->extra, "BC\2\0", sizeof gzip->extra) == 0;
    return is_bgzip && stream->total_out > 0 ? CODEC_MEMBER_ENDED_NOT_LAST : CODEC_MEMBER_ENDED;
}

static void gzip_end(void *state)
{
    struct gzip *gzip = state;
    gzip->call.inflateEnd(&gzip->stream);
}

static const char *gzip_omitted(const void *state, enum omission *kind)
{
    const struct gzip *gzip = state;
    *kind = OMITTED_METADATA;
    if (gzip->comment[0] != 0)
        return "the comment of a gzip header";
    /* The fields of bgzip and dictzip only tell where the compressed blocks lie. */
    const bool is_index = memcmp(gzip->extra, "BC", 2) == 0 || memcmp(gzip->extra, "RA", 2) == 0;
    return gzip->header.extra_len > 0 && !is_index ? "the extra field of a gzip header" : NULL;
}

/* ---- xz, and its forerunner lzma ---- */

#define XZ_FUNCTIONS(each) \
    each(lzma_stream_decoder) each(lzma_alone_decoder) each(lzma_code) each(lzma_end)

struct xz {
    struct {
        XZ_FUNCTIONS(LIBRARY_POINTER)
    } call;
    lzma_stream stream;
};

static bool xz_begin(void *state)
{
    struct xz *xz = state;
    xz->stream = (lzma_stream)LZMA_STREAM_INIT;
    return xz->call.lzma_stream_decoder(&xz->stream, UINT64_MAX, 0) == LZMA_OK;
}

static bool lzma_begin(void *state)
{
    struct xz *xz = state;
    xz->stream = (lzma_stream)LZMA_STREAM_INIT;
    return xz->call.lzma_alone_decoder(&xz->stream, UINT64_MAX) == LZMA_OK;
}

static enum codec_result xz_step(void *state, struct codec_buffers *buffers)
{
    struct xz *xz = state;
    lzma_stream *stream = &xz->stream;
    stream->next_in = buffers->input;
    stream->avail_in = buffers->input_length;
    stream->next_out = buffers->output;
    stream->avail_out = buffers->output_length;
    const lzma_ret result = xz->call.lzma_code(stream, LZMA_RUN);
    advance(buffers, stream->avail_in, stream->avail_out);
    if (result == LZMA_OK || result == LZMA_BUF_ERROR)
        return CODEC_IN_MEMBER;
    if (result == LZMA_STREAM_END)
        return CODEC_MEMBER_ENDED;
    return result == LZMA_MEM_ERROR ? CODEC_OUT_OF_MEMORY : CODEC_CORRUPT;
}

static void xz_end(void *state)
{
    struct xz *xz = state;
    xz->call.lzma_end(&xz->stream);
}

/* ---- bzip2 ---- */

#define BZIP2_FUNCTIONS(each) \
    each(BZ2_bzDecompressInit) each(BZ2_bzDecompress) each(BZ2_bzDecompressEnd)

struct bzip2 {
    struct {
        BZIP2_FUNCTIONS(LIBRARY_POINTER)
    } call;
    bz_stream stream;
};

static bool bzip2_begin(void *state)
{
    struct bzip2 *bzip2 = state;
    bzip2->stream = (bz_stream){0};
    return bzip2->call.BZ2_bzDecompressInit(&bzip2->stream, 0, 0) == BZ_OK;
}

static enum codec_result bzip2_step(void *state, struct codec_buffers *buffers)
{
    struct bzip2 *bzip2 = state;
    bz_stream *stream = &bzip2->stream;
    stream->next_in = (char *)buffers->input;
    stream->avail_in = (unsigned)buffers->input_length;
    stream->next_out = (char *)buffers->output;
    stream->avail_out = (unsigned)buffers->output_length;
    const int result = bzip2->call.BZ2_bzDecompress(stream);
    advance(buffers, stream->avail_in, stream->avail_out);
    if (result == BZ_OK)
        return CODEC_IN_MEMBER;
    if (result == BZ_STREAM_END)
        return CODEC_MEMBER_ENDED;
    return result == BZ_MEM_ERROR ? CODEC_OUT_OF_MEMORY : CODEC_CORRUPT;
}

static void bzip2_end(void *state)
{
    struct bzip2 *bzip2 = state;
    bzip2->call.BZ2_bzDecompressEnd(&bzip2->stream);
}

/* ---- zstd, which the library links anyway ---- */

struct zstd {
    ZSTD_DCtx *context;
    uint8_t start[8]; /* of the frame: its magic number, and a skippable frame's length */
    size_t start_length;
};

static bool zstd_begin(void *state)
{
    struct zstd *zstd = state;
    *zstd = (struct zstd){.context = ZSTD_createDCtx()};
    if (zstd->context == NULL)
        return false;
    /* Repetitive data is what people compress with --long=31, which the default limit refuses. */
    (void)ZSTD_DCtx_setParameter(zstd->context, ZSTD_d_windowLogMax,
                                 ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
    return true;
}

static enum codec_result zstd_step(void *state, struct codec_buffers *buffers)
{
    struct zstd *zstd = state;
    ZSTD_inBuffer input = {buffers->input, buffers->input_length, 0};
    ZSTD_outBuffer output = {buffers->output, buffers->output_length, 0};
    const size_t result = ZSTD_decompressStream(zstd->context, &output, &input);
    const size_t kept = minimum(input.pos, sizeof zstd->start - zstd->start_length);
    memcpy(zstd->start + zstd->start_length, buffers->input, kept);
    zstd->start_length += kept;
    advance(buffers, input.size - input.pos, output.size - output.pos);
    if (!ZSTD_isError(result))
        return result == 0 ? CODEC_MEMBER_ENDED : CODEC_IN_MEMBER;
    return ZSTD_getErrorCode(result) == ZSTD_error_memory_allocation ? CODEC_OUT_OF_MEMORY
                                                                     : CODEC_CORRUPT;
}

static void zstd_end(void *state)
{
    struct zstd *zstd = state;
    ZSTD_freeDCtx(zstd->context);
}

static bool is_skippable_frame(const uint8_t *start)
{
    return (load_32(start) & ZSTD_MAGIC_SKIPPABLE_MASK) == ZSTD_MAGIC_SKIPPABLE_START;
}

/* A skippable frame may hold anything. Two kinds are known to tell only where the frames lie. */
static const char *zstd_omitted(const void *state, enum omission *kind)
{
    const struct zstd *zstd = state;
    const uint32_t variant = load_32(zstd->start) - ZSTD_MAGIC_SKIPPABLE_START;
    const uint32_t length = load_32(zstd->start + 4);
    const bool is_by_pzstd = variant == 0 && length == 4;
    const bool is_seek_table = variant == 0xE;
    *kind = OMITTED_DATA;
    return is_skippable_frame(zstd->start) && length > 0 && !is_by_pzstd && !is_seek_table
               ? "the data of a skippable zstd frame"
               : NULL;
}

/* ---- Choosing ---- */

const struct codec *codec_of(enum compression kind)
{
    static const struct codec codecs[] = {
        [COMPRESSION_GZIP] = {"gzip", sizeof(struct gzip), SONAME_Z, GZIP_FUNCTIONS(LIBRARY_NAME),
                              gzip_begin, gzip_step, gzip_end, gzip_omitted},
        [COMPRESSION_XZ] = {"xz", sizeof(struct xz), SONAME_LZMA, XZ_FUNCTIONS(LIBRARY_NAME),
                            xz_begin, xz_step, xz_end, NULL},
        [COMPRESSION_BZIP2] = {"bzip2", sizeof(struct bzip2), SONAME_BZ2,
                               BZIP2_FUNCTIONS(LIBRARY_NAME), bzip2_begin, bzip2_step, bzip2_end,
                               NULL},
        [COMPRESSION_ZSTD] = {"zstd", sizeof(struct zstd), NULL, NULL, zstd_begin, zstd_step,
                              zstd_end, zstd_omitted},
        [COMPRESSION_DEFLATE] = {"deflate", sizeof(struct gzip), SONAME_Z,
                                 GZIP_FUNCTIONS(LIBRARY_NAME), deflate_begin, gzip_step, gzip_end,
                                 NULL},
        [COMPRESSION_LZMA] = {"lzma", sizeof(struct xz), SONAME_LZMA, XZ_FUNCTIONS(LIBRARY_NAME),
                              lzma_begin, xz_step, xz_end, NULL},
    };
    return &codecs[kind];
}
