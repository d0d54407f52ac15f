/*
 * Plans and writes the frames of a segment. The plan decides, region by region, which pointer spans
 * become literal, which literal bytes share a frame, and how hard each frame is compressed. Each
 * choice goes by what the bytes compress to.
 */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_PLAN_FRAME_PLAN_H
#define GAMMAFS_TEXT_INDEX_FRAMES_PLAN_FRAME_PLAN_H

#include "text_index/frames/codec/codec.h"
#include "text_index/frames/frame_layout.h"

struct frame_policy {
    uint32_t frame_shift;  /* a frame of ordinary text has about 2^frame_shift bytes */
    uint32_t frame_growth; /* a frame that compresses well may be 2^frame_growth times as long */
    uint32_t stretches_per_frame;
    /* Each price of a span is this many times the one before. 0 means one price, and no trials. */
    uint32_t price_step;
    /* The time that a search takes to scan this many literal bytes is worth one stored byte. */
    uint32_t literal_bytes_per_byte;
    uint32_t dictionary_bytes; /* at most; each process decodes them before its first frame */
    struct frame_strength strengths[FRAME_EFFORTS];
};

/* Trains the dictionary that all frames share, or leaves it empty where none earns its size. */
bool dictionary_train(const struct literal_text *literals, const struct frame_policy *policy,
                      struct buffer *dictionary, gammafs_error *error);

/* Whether the dictionary consists of pages of bases, which most of the text copies. */
bool dictionary_is_genome(gammafs_bytes dictionary);

struct plan_request {
    const struct text *text;
    const struct frame_policy *policy;
    /* every pointer stays one, whatever it costs, as --leaf asks */
    bool keeps_leaves;
    const gammafs_bytes *dictionary; /* or NULL to train one */
    const struct job *job;
};

struct frame_plan {
    struct spans spans;
    struct frame_layout layout;
    struct buffer efforts; /* an enum frame_effort for each frame */
    struct buffer trained_dictionary;
    struct frame_coding coding;
};

/* Takes over `spans`, and frees them. `plan` starts zeroed; free it after a failure too. */
bool frame_plan_make(const struct plan_request *request, struct spans spans,
                     struct frame_plan *plan, gammafs_error *error);
void frame_plan_free(struct frame_plan *plan);

/* Compresses the frames into their section, and sets `codecs` to the number of each one's codec. */
bool literals_write(const struct literal_text *literals, const struct frame_plan *plan,
                    struct writer *writer, uint8_t *codecs, gammafs_error *error);

#endif
