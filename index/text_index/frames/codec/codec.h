/*
 * The codecs that store a frame of literal bytes as a chunk of the image. A new codec is a file
 * with a struct frame_codec, a number in format/text_index.h, and an entry in the table of codec.c.
 */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_CODEC_CODEC_H
#define GAMMAFS_TEXT_INDEX_FRAMES_CODEC_CODEC_H

#include "container/codec.h"
#include "format/text_index.h"
#include "kernels/kernels.h"
#include "support/bits.h"
#include "text_index/frames/codec/sequences.h"

enum {
    /* A codec must save 1/32 of a frame's bytes to be chosen over one that decodes faster. */
    CODEC_SAVING_DIVISOR = 32
};

/* How much work a frame is worth. */
enum frame_effort {
    FRAME_QUICK, /* for trials, and for what does not compress */
    FRAME_LIGHT, /* for what compresses so well that little is left to gain */
    FRAME_STRONG,
    FRAME_THOROUGH, /* in place of strong, where a segment is small enough to afford it */
    FRAME_EFFORTS
};

/* What an effort comes to. */
struct frame_strength {
    int zstd_level;
    /* Unless these are 0, sequences.c parses a zstd frame, and the level serves other codecs. */
    struct search_depth depth;
};

static inline bool is_base(uint8_t letter)
{
    return letter == base_letter(base_code(letter));
}

/* A decoded frame in its plain form, its packed form, or both. */
struct frame_view {
    const uint8_t *bytes;
    const uint8_t *packed; /* the base_code() of each byte, four to a byte */
};

/* Copies a range of the frame as plain bytes. */
static inline void frame_view_copy(struct frame_view view, const struct kernels *kernels,
                                   size_t offset, size_t length, uint8_t *bytes)
{
    if (view.bytes != NULL) {
        memcpy(bytes, view.bytes + offset, length);
        return;
    }
    for (; length > 0 && offset % 4 != 0; length--, offset++)
        *bytes++ = base_letter((uint8_t)(view.packed[offset / 4] >> offset % 4 * 2));
    kernels->unpack_bases(view.packed + offset / 4, length, bytes);
}

/* How many of the bytes are A, C, G or T. */
size_t frame_count_bases(gammafs_bytes frame);
/* Writes the packed form of the bytes, as a frame_view has it. */
void frame_pack_bases(const uint8_t *bytes, size_t length, uint8_t *packed);

/* What the threads that encode the frames of one segment share. */
struct frame_coding {
    gammafs_bytes dictionary;
    const struct frame_strength *strengths; /* of each effort */
    uint32_t frame_shift; /* a frame of ordinary text has about 2^frame_shift bytes */
    struct codec_state states[FRAME_CODECS]; /* by the number of the codec */
};

/*
 * `dictionary` may be empty. It and `strengths` outlive the coding. Free the coding after a failure
 * too.
 */
bool frame_coding_start(struct frame_coding *coding,
                        const struct frame_strength strengths[FRAME_EFFORTS], uint32_t frame_shift,
                        gammafs_bytes dictionary, gammafs_error *error);
void frame_coding_free(struct frame_coding *coding);

/*
 * Replaces `chunk` with the frame in the first codec of the table that is good enough for it. An
 * encoder serves one coding only.
 */
bool frame_encode(struct encoder *encoder, const struct frame_coding *coding,
                  enum frame_effort effort, gammafs_bytes frame, struct buffer *chunk,
                  gammafs_error *error);

struct frame_codec {
    enum frame_codec_number number; /* the first byte of its chunks */
    bool uses_dictionary;           /* without this, decode() is given an empty dictionary */
    bool holds_bases; /* the cache then keeps its frames packed too, which scans six times faster */

    /* Optional: prepares the codec's entry in coding->states. */
    bool (*start_writing)(const struct frame_coding *coding, struct codec_state *state,
                          gammafs_error *error);
    /*
     * The writer takes this codec's chunk if it is shorter than the result, and after a result of 0
     * does not try the codec. The frame has `length` bytes, of which `bases` are A, C, G or T.
     */
    size_t (*size_to_beat)(size_t length, size_t bases);
    /* Replaces `chunk`, or leaves it empty to decline the frame. */
    bool (*encode)(struct encoder *encoder, const struct frame_coding *coding,
                   enum frame_effort effort, gammafs_bytes frame, struct buffer *chunk,
                   gammafs_error *error);

    /*
     * Decodes decoder->stored into `length` bytes. It sets `error` only for a lack of memory, and
     * the caller reports a malformed chunk. `dictionary` outlives the decoder, in whose
     * `frame_states` the codec may keep a state.
     */
    bool (*decode)(struct decoder *decoder, gammafs_bytes dictionary, const struct kernels *kernels,
                   uint8_t *bytes, size_t length, gammafs_error *error);
    /* Optional: as decode(), but spares a copy. Gives memory of the decoder, or NULL. */
    const uint8_t *(*decode_in_place)(struct decoder *decoder, gammafs_bytes dictionary,
                                      size_t length, gammafs_error *error);
    /* Optional: finds the packed form of a frame of `length` bytes in its chunk, or gives NULL. */
    const uint8_t *(*find_packed)(const struct buffer *chunk, size_t length, bool *has_only_bases);

    /*
     * Optional: replaces `outline` with a form of decoder->stored that gives a few bytes of the
     * frame for far less time and memory than decoding it takes. Fails as decode() does.
     */
    bool (*make_outline)(struct decoder *decoder, size_t dictionary_length, size_t length,
                         struct buffer *outline, gammafs_error *error);
    /* Copies a range inside the frame. False where decoding the frame would be quicker. */
    bool (*read_outline)(const void *outline, gammafs_bytes dictionary, size_t offset,
                         size_t length, uint8_t *bytes);
};

extern const struct frame_codec bases_codec;
extern const struct frame_codec copies_codec;
extern const struct frame_codec zstd_codec;

/* NULL for a chunk that is empty or names no codec. */
const struct frame_codec *frame_codec_of(const struct buffer *chunk);

#endif
