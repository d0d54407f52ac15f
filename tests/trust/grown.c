/* Adds a history to the sample, and builds its index again in segments far below the usual size. */
#include "grown.h"

#include "catalog/catalog.h"
#include "content/contents.h"
#include "format/catalog.h"
#include "format/contents.h"
#include "format/fasta.h"
#include "image/image.h"
#include "require.h"
#include "sample.h"
#include "support/random.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

/* The one phrase between other bytes makes a family of stretches that lie apart. */
static void write_dense_edits(const char *path)
{
    static const char phrase[] =
        "the same words, which every record of this file has in the same place, and then:";
    FILE *file = fopen(path, "we");
    require(file != NULL, "%s: %m", path);
    struct random random = {2};
    for (int record = 0; record < 10; record++) {
        fputs(phrase, file);
        for (int index = 0; index < (record == 0 ? 527 : 15); index++)
            fputc("0123456789ab"[random_below(&random, 12)], file);
        fputc('\n', file);
    }
    require(fclose(file) == 0, "%s: %m", path);
}

/* Its changes lie too close for a leaf between them, so the repeats are left to the frame. */
static void write_tandem_repeats(const char *path)
{
    char bases[1500];
    struct random random = {3};
    for (size_t index = 0; index < sizeof bases; index++)
        bases[index] = index < 60 ? "ACGT"[random_below(&random, 4)] : bases[index - 60];
    for (size_t index = 65; index < sizeof bases; index += 30)
        bases[index] = (char)('a' + index / 60);
    scratch_write(path, bases, sizeof bases);
}

/* Two records, of which the text holds one on its other strand. */
static void write_both_strands(const char *path)
{
    char forward[241] = SAMPLE_PRIMER;
    char reverse[sizeof forward] = "";
    struct random random = {4};
    for (size_t index = 0; index + 1 < sizeof forward; index++) {
        if (forward[index] == '\0')
            forward[index] = "ACGT"[random_below(&random, 4)];
        reverse[sizeof forward - 2 - index] = "TGAC"[base_code((uint8_t)forward[index])];
    }
    FILE *file = fopen(path, "we");
    require(file != NULL && fprintf(file, ">one\n%s\n>two\n%s\n", forward, reverse) > 0 &&
                fclose(file) == 0,
            "%s: %m", path);
}

/* More than 16 files in a folder make runs. The last names put those files last in the text. */
static void write_history(void)
{
    static const char commands[] =
        "cd history && export HOME=$PWD GIT_CONFIG_NOSYSTEM=1 GIT_AUTHOR_DATE='1700000000 +0000' "
        "GIT_COMMITTER_DATE='1700000000 +0000' && "
        "save() { git add . && git -c user.name=test -c user.email=test commit -qm $1 && "
        "git tag $1; } && git init -q --template= && mkdir many && ln -s many link && "
        "for name in a b c d e f g h i j k l m n o p q; do echo " SAMPLE_WORD " >many/$name; done "
        "&& cp ../source/v1/src/list.c . && save r1 && cp ../update/list.c . && chmod +x list.c && "
        ": >empty && truncate -s 64K disk && echo " SAMPLE_WORD " >>disk && save r2";
    require(mkdir("history", 0755) == 0, "%m");
    write_both_strands("history/strands.fa");
    write_dense_edits("history/y_edits");
    write_tandem_repeats("history/z_repeats");
    /* NOLINTNEXTLINE(cert-env33-c): the commands are a constant. */
    require(system(commands) == 0, "cannot make a repository");
}

static int pack_with_history(void)
{
    const gammafs_pack_options options = {.threads = 1};
    const gammafs_source history = {.kind = GAMMAFS_SOURCE_GIT, .path = "history", .tags = "*"};
    gammafs_error error;
    write_history();
    require(gammafs_pack(&(gammafs_source){.path = "source"}, "grown.gamma", &options, NULL,
                         &error) == GAMMAFS_OK &&
                gammafs_add("grown.gamma", &history, NULL, &options, NULL, &error) == GAMMAFS_OK,
            "%s", error.message);
    return open("grown.gamma", O_RDONLY | O_CLOEXEC);
}

static uint64_t text_start_of(const gammafs_image *image, const char *path)
{
    gammafs_error error;
    gammafs_entry entry = 0;
    struct content content;
    require(gammafs_resolve(image, path, &entry, &error) == GAMMAFS_OK &&
                content_get(image->contents, catalog_content(image->catalog, entry, &error),
                            &content, &error),
            "%s", error.message);
    return content.text_start;
}

static bool points_to_earlier_text(const struct gamma_tree *tree)
{
    gammafs_error error = {0};
    struct span span;
    uint64_t end = 0;
    for (uint64_t index = 0; index < tree->span_count; index++)
        if (gamma_tree_span(tree, index, &span, &end, &error) && span.source != SPAN_LITERAL &&
            span.source > tree->length)
            return true;
    return false;
}

static void check_reach(const struct parts *parts)
{
    const int descriptor = parts_write(parts);
    gammafs_image *image = open_sound(descriptor);
    const struct text_index *index = image->index;
    require(index->segment_count == GROWN_SEGMENTS && points_to_earlier_text(index->trees[1]),
            "no pointer leads into another segment");
    size_t stored = 0;
    for (size_t segment = 0; segment < GROWN_SEGMENTS; segment++)
        stored += index->sources[segment].is_stored;
    require(stored > 0 && stored < GROWN_SEGMENTS, "%zu segments store their sources", stored);
    const struct slices *slices = &index->tree->literals->slices;
    require(slices->count > slices->frame_count, "each frame is one slice");
    const struct part *frames = parts_find(parts, SECTION_LITERALS_FRAMES ".2");
    size_t copies = 0;
    for (size_t frame = 0; frame < frames->row_count; frame++)
        copies += frames->rows[frame].values[0] == FRAME_COPIES;
    require(copies > 0, "no frame of copies");
    require(parts_find(parts, SECTION_FASTA_FLIPS)->rows->count > 0, "nothing is flipped");
    require(parts_find(parts, SECTION_HOLES_STUBS)->rows->count > 0, "no hole");
    const struct numbers *kinds = parts_find(parts, SECTION_CATALOG_SLOT_KINDS)->rows;
    uint64_t seen = 0;
    for (size_t slot = 0; slot < kinds->count; slot++)
        seen |= power_of_two(kinds->values[slot] & SLOT_KIND_MASK);
    require(seen == power_of_two(SLOT_KINDS) - 1, "some kind of slot is missing");
    gammafs_close(image);
    close(descriptor);
}

struct parts grown_parts(void)
{
    const int descriptor = pack_with_history();
    gammafs_image *image = open_sound(descriptor);
    const struct segment_shape shapes[GROWN_SEGMENTS] = {{text_start_of(image, "r2/list.c"), 4, 6},
                                                         {text_start_of(image, "r1/y_edits"), 8, 7},
                                                         {text_index_length(image->index), 0, 10}};
    gammafs_close(image);
    const struct parts parts = parts_in_segments(descriptor, shapes, GROWN_SEGMENTS);
    close(descriptor);
    check_reach(&parts);
    return parts;
}
