/* Generates, packs and searches a small collection with equal files, copies and runs. */
#include "query/sample.h"

#include <criterion/criterion.h>
#include <stdio.h>

const struct tuning tunings[TUNING_COUNT] = {
    {1 << 22, 1 << 22, 0, 1 << 16, 1 << 16, 1 << 24, 1 << 24, 0},
    {1 << 12, 1 << 12, 0, 7, 1, 256, 300, 0},
    {0, 0, 1 << 30, 1 << 16, 1 << 12, 1 << 24, 0, 100},
    {0, 0, 1 << 30, 7, 1 << 11, 2048, 1 << 24, 100}};

static void put(struct buffer *buffer, const char *text)
{
    if (!collect_output(buffer, text, strlen(text)))
        cr_assert_fail("out of memory");
}

/* Random bytes of `alphabet`, mixed with copies of earlier parts of `model` and with runs. */
static void make_text(struct buffer *text, const struct buffer *model, const char *alphabet,
                      size_t length, struct random *random)
{
    while (text->length < length) {
        const uint64_t kind = random_below(random, 8);
        const size_t start = random_below(random, model->length);
        if (kind < 3 && model->length > 0)
            collect_output(text, model->bytes + start,
                           minimum(random_below(random, 400), model->length - start));
        char letter = alphabet[random_below(random, strlen(alphabet))];
        for (uint64_t left = random_below(random, kind == 7 ? 200 : 40); left > 0; left--) {
            if (kind != 7)
                letter = alphabet[random_below(random, strlen(alphabet))];
            collect_output(text, &letter, 1);
        }
    }
}

static void make_fasta(struct buffer *file, const struct buffer *bases, struct random *random)
{
    static const char *const breaks[] = {"\n", "\n", "\r\n", " \n"};
    const char *line_break = breaks[random_below(random, 4)];
    const bool has_comments = random_below(random, 2) == 0;
    const bool is_masked = random_below(random, 2) == 0;
    const size_t width = 20 + random_below(random, 50);
    uint8_t case_bit = 0;
    for (size_t start = 0; start < bases->length; start += width) {
        if (start == 0 || random_below(random, 12) == 0)
            put(file, random_below(random, 2) == 0 ? ">one ACGT acgt\n" : ">Cat\n");
        else if (has_comments && random_below(random, 6) == 0)
            put(file, "; ACGT a cat\n");
        for (size_t index = start; index < minimum(start + width, bases->length); index++) {
            case_bit ^= is_masked && random_below(random, 50) == 0 ? 0x20 : 0;
            collect_output(file, &(uint8_t){bases->bytes[index] | case_bit}, 1);
        }
        put(file, line_break);
    }
}

static void make_file(struct sample_file *file, struct buffer *model, struct random *random)
{
    struct buffer text = {0};
    make_text(&text, model, file->fasta ? "ACGTACGTACGTN" : "aaabbbcACGT_  .\r\n\n",
              (file->fasta ? 300 : 0) + random_below(random, 1500), random);
    collect_output(model, text.bytes, text.length);
    if (file->fasta) {
        make_fasta(&file->bytes, &text, random);
        buffer_free(&text);
        return;
    }
    if (text.length > 0 && random_below(random, 6) == 0)
        text.bytes[random_below(random, text.length)] = '\0';
    file->bytes = text;
}

void sample_make(struct sample *sample, struct random *random, bool with_fasta, uint32_t threads)
{
    static const char *const names[SAMPLE_NAMES] = {"a/deep/x", "a/y", "b", "c/2", "c/10"};
    struct buffer models[2] = {{0}, {0}};
    *sample = (struct sample){0};
    fixture_begin(&sample->fixture);
    for (size_t index = 0; index < SAMPLE_FILES; index++) {
        struct sample_file *file = &sample->files[index];
        (void)snprintf(file->path, sizeof file->path, "v%zu/%s", 8 + index / SAMPLE_NAMES,
                       names[index % SAMPLE_NAMES]);
        if (index > 0 && random_below(random, 3) == 0) {
            const struct sample_file *equal = &sample->files[random_below(random, index)];
            file->fasta = equal->fasta;
            collect_output(&file->bytes, equal->bytes.bytes, equal->bytes.length);
        } else {
            file->fasta = with_fasta && random_below(random, 3) > 0;
            make_file(file, &models[file->fasta], random);
        }
        fixture_write(&sample->fixture, file->path, file->bytes.bytes, file->bytes.length);
    }
    buffer_free(&models[0]);
    buffer_free(&models[1]);
    fixture_pack(&sample->fixture, &(gammafs_pack_options){.leaf_bytes = 16});
    fixture_open(&sample->fixture, &(gammafs_open_options){.threads = threads});
    for (size_t index = 0; index < SAMPLE_FILES; index++)
        sample->files[index].entry = fixture_entry(&sample->fixture, sample->files[index].path);
}

void sample_free(struct sample *sample)
{
    for (size_t index = 0; index < SAMPLE_FILES; index++)
        buffer_free(&sample->files[index].bytes);
    fixture_end(&sample->fixture);
}

struct buffer sample_search(const struct sample *sample, const gammafs_query *query,
                            const gammafs_view_options *options, const struct view *view,
                            const struct tuning *tuning, gammafs_search_stats *stats)
{
    struct buffer output = {0};
    const struct search_request request = {sample->fixture.image, query,  options, view, tuning,
                                           collect_output,        &output};
    gammafs_error error = {0};
    if (!search_run(&request, stats, &error))
        cr_assert_fail("%s", error.message);
    return output;
}
