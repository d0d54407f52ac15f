#include "sample.h"

#include "image/image.h"
#include "pack/common/policy.h"
#include "require.h"
#include "support/random.h"
#include "support/remove_tree.h"

#include <limits.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

static char scratch[PATH_MAX];

void scratch_leave(void)
{
    remove_tree(scratch);
}

void scratch_enter(void)
{
    const char *temporary = secure_getenv("TMPDIR");
    snprintf(scratch, sizeof scratch, "%s/gammafs-trust-XXXXXX",
             temporary != NULL ? temporary : P_tmpdir);
    require(mkdtemp(scratch) != NULL && chdir(scratch) == 0 && atexit(scratch_leave) == 0, "%m");
}

void scratch_write(const char *path, const void *bytes, size_t length)
{
    FILE *file = fopen(path, "wbe");
    require(file != NULL && fwrite(bytes, 1, length, file) == length && fclose(file) == 0, "%s: %m",
            path);
}

static void write_code(const char *path, int version)
{
    FILE *file = fopen(path, "we");
    require(file != NULL, "%s: %m", path);
    for (int index = 0; index < 6; index++)
        fprintf(file, "%s\n{\n    return unlink_%s(list, key + %d);\n}\n", SAMPLE_PHRASE,
                index == version ? "NODE" : SAMPLE_WORD, index * index * version);
    require(fclose(file) == 0, "%s: %m", path);
}

static void write_genome(const char *path, int width, const char *line_break)
{
    FILE *file = fopen(path, "we");
    require(file != NULL, "%s: %m", path);
    struct random random = {1};
    fprintf(file, ">one %s%s", SAMPLE_WORD, line_break);
    for (int index = 0; index < 420; index++) {
        const char *bases = index % 200 > 170 ? "acgt" : index / 6 == 50 ? "NNNN" : "ACGT";
        const char base = bases[random_below(&random, 4)];
        fputc(index >= 50 && index < 70 ? SAMPLE_PRIMER[index - 50] : base, file);
        if (index % width == width - 1)
            fprintf(file, "%s%s", line_break, index / width == 2 ? ";comment\n" : "");
    }
    fprintf(file, "\n>empty\n>two\nTACCGGTTAAG\nCCTGTAATC");
    require(fclose(file) == 0, "%s: %m", path);
}

/* Long enough for samples of its offsets, with characters of one and of two code units. */
static void write_utf16(const char *path, size_t most_units)
{
    static const uint16_t line[] = u"\u00E9 \u8A9E\U0001F600 " SAMPLE_WORD "\n";
    uint16_t units[1500] = {0xFEFF};
    const size_t length = sizeof line / sizeof *line - 1;
    size_t count = 1;
    for (; count + length <= minimum(most_units, sizeof units / sizeof *units); count += length)
        memcpy(units + count, line, length * sizeof *line);
    scratch_write(path, units, count * sizeof *units);
}

void sample_write(void)
{
    static const char *const folders[] = {"source",        "source/v1",       "source/v2",
                                          "source/v1/src", "source/v2/empty", "source/v2/src",
                                          "update"};
    for (size_t index = 0; index < sizeof folders / sizeof *folders; index++)
        require(mkdir(folders[index], 0755) == 0, "%m");
    write_code("source/v1/src/list.c", 1);
    write_code("source/v2/src/list.c", 2);
    write_code("source/v2/copy.c", 1);
    write_code("update/list.c", 3);
    write_genome("source/v1/genome.fa", 60, "\n");
    write_genome("source/v2/genome.fa", 35, "\r\n");
    write_genome("update/genome.fa", 70, "\n");
    write_utf16("source/v2/wide", SIZE_MAX);
    static const char binary[200] = "\x7F\xFF\0" SAMPLE_WORD;
    scratch_write("source/v2/binary", binary, sizeof binary);
    scratch_write("source/v2/nothing", "", 0);
    require(link("source/v1/src/list.c", "source/v1/hard") == 0 &&
                symlink("src/list.c", "source/v1/soft") == 0 && mkfifo("source/pipe", 0644) == 0,
            "%m");
    /* Not every file system has extended attributes. */
    (void)setxattr("source/v2/binary", "user.kind", "data", 4, 0);
}

void sample_widen_update(void)
{
    write_utf16("update/wide", 100);
    scratch_write("update/disk", SAMPLE_WORD, strlen(SAMPLE_WORD));
    require(truncate("update/disk", 128 << 10) == 0, "%m");
}

int pack_folder(const char *path, uint64_t leaf_bytes)
{
    const gammafs_pack_options options = {.leaf_bytes = leaf_bytes, .threads = 1};
    gammafs_error error;
    int descriptor = -1;
    require(gammafs_pack_temporary(&(gammafs_source){.path = path}, &options, &descriptor, NULL,
                                   &error) == GAMMAFS_OK,
            "%s", error.message);
    return descriptor;
}

gammafs_image *open_sound(int descriptor)
{
    gammafs_image *image = NULL;
    gammafs_error error;
    require(gammafs_open_descriptor(descriptor, "sample", NULL, &image, &error) == GAMMAFS_OK, "%s",
            error.message);
    return image;
}

/* Gives a descriptor of the index `base`, which may be NULL, with one more segment. */
static int write_segment(const gammafs_image *image, const struct text_index *base,
                         struct segment_shape shape)
{
    static const struct job job = {.threads = 1, .memory = 1 << 30};
    const uint64_t kept = base == NULL ? 0 : text_index_length(base);
    const uint64_t room = base == NULL ? 0 : power_of_two(SEGMENT_TOP_SHIFT);
    uint8_t *text = calloc(room + shape.end, 1);
    struct reference all_kept = {1, kept, 0};
    const struct pack_policy policy = pack_policy_choose(GAMMAFS_LEVEL_NORMAL, shape.end, 0);
    const struct index_request request = {
        .text = {.bytes = text, .length = room + shape.end - kept},
        .leaf_bytes = shape.leaf_bytes,
        .policy = &policy.index,
        .base = base,
        .kept_segments = base == NULL ? 0 : base->segment_count,
        .start = room,
        .references = {&all_kept, base != NULL, 1},
        .kernels = image->kernels,
        .job = &job,
        .frame_shift = shape.frame_shift,
        .stripe_frames = 64};
    gammafs_error error = {0};
    uint64_t bytes = 0;
    const int output = write_whole(&(struct buffer){0});
    struct writer *writer = writer_new(P_tmpdir, "sample", &job, &error);
    require(text != NULL && writer != NULL && kept <= excess(room, 2) &&
                text_index_extract(image->index, 0, kept, text + 1, &error) &&
                text_index_extract(image->index, kept, shape.end - kept, text + room, &error) &&
                text_index_write(&request, writer, &error) &&
                writer_finish(writer, output, &bytes, &error),
            "%s", error.message);
    writer_free(writer);
    free(text);
    return output;
}

static struct parts index_again(int descriptor, const struct segment_shape *shapes, uint32_t count)
{
    gammafs_image *image = open_sound(descriptor);
    int written = write_segment(image, NULL, shapes[0]);
    for (uint32_t segment = 1; segment < count; segment++) {
        gammafs_error error = {0};
        struct container *container = container_open(written, "sample", &error);
        require(container != NULL, "%s", error.message);
        struct text_index *base = text_index_open(container, image->kernels, 1 << 20, NULL, &error);
        require(base != NULL, "%s", error.message);
        close(written);
        written = write_segment(image, base, shapes[segment]);
        text_index_close(base);
        container_close(container);
    }
    const struct parts index = parts_read(written);
    close(written);
    gammafs_close(image);
    return index;
}

struct parts parts_in_segments(int descriptor, const struct segment_shape *shapes, uint32_t count)
{
    struct parts old = parts_read(descriptor);
    struct parts index = index_again(descriptor, shapes, count);
    struct parts both = old;
    both.sections = calloc(old.count + index.count, sizeof *both.sections);
    both.count = 0;
    require(both.sections != NULL, "%m");
    for (size_t number = 0; number < old.count; number++)
        if (old.sections[number].segment == MAX_SEGMENTS)
            both.sections[both.count++] = old.sections[number];
    memcpy(both.sections + both.count, index.sections, index.count * sizeof *both.sections);
    both.count += index.count;
    const struct parts parts = parts_copy(&both);
    free(both.sections);
    parts_free(&index);
    parts_free(&old);
    return parts;
}

struct parts parts_of_folder(const char *path, uint64_t leaf_bytes, uint32_t frame_shift)
{
    const int descriptor = pack_folder(path, leaf_bytes);
    gammafs_image *image = open_sound(descriptor);
    const struct segment_shape shape = {text_index_length(image->index), leaf_bytes, frame_shift};
    gammafs_close(image);
    const struct parts parts =
        frame_shift == 0 ? parts_read(descriptor) : parts_in_segments(descriptor, &shape, 1);
    close(descriptor);
    return parts;
}
