/* The suffixes and signatures of compressed files, and of the formats of sequences. */
#include "view/notes/file_kind.h"

#include "catalog/catalog.h"
#include "support/bits.h"

enum {
    /* Reaches past a header of a few lines. */
    HEAD_BYTES = 2048,
    /* Sequences are printed in blocks of ten at the least, and no word has as many bases. */
    SHORTEST_RUN = 10
};

static bool starts_with(gammafs_bytes text, const char *start)
{
    return text.length >= strlen(start) && memcmp(text.bytes, start, strlen(start)) == 0;
}

enum file_kind file_kind_by_name(const struct gammafs_image *image, gammafs_entry entry,
                                 gammafs_error *error)
{
    static const struct {
        const char *suffix;
        enum file_kind kind;
    } suffixes[] = {
        {".tar.gz", FILE_ARCHIVE},  {".tar.xz", FILE_ARCHIVE}, {".tar.zst", FILE_ARCHIVE},
        {".tar.bz2", FILE_ARCHIVE}, {".tgz", FILE_ARCHIVE},    {".txz", FILE_ARCHIVE},
        {".tzst", FILE_ARCHIVE},    {".tbz2", FILE_ARCHIVE},   {".zip", FILE_ARCHIVE},
        {".gz", FILE_COMPRESSED},   {".bgz", FILE_COMPRESSED}, {".xz", FILE_COMPRESSED},
        {".zst", FILE_COMPRESSED},  {".bz2", FILE_COMPRESSED}, {".sam", FILE_BASES},
        {".bam", FILE_BASES},       {".cram", FILE_BASES},     {".2bit", FILE_BASES},
        {".sra", FILE_BASES}};
    gammafs_bytes name;
    if (!catalog_name(image->catalog, entry, &name, error))
        return FILE_OTHER;
    for (size_t index = 0; index < sizeof suffixes / sizeof *suffixes; index++) {
        const size_t length = strlen(suffixes[index].suffix);
        if (name.length > length &&
            memcmp(name.bytes + name.length - length, suffixes[index].suffix, length) == 0)
            return suffixes[index].kind;
    }
    return FILE_OTHER;
}

/* gzip, xz, zstd, zstd as pzstd starts it, bzip2 and zip. */
static bool is_compressed(gammafs_bytes head)
{
    static const char *const signatures[] = {"\x1F\x8B",         "\3757zXZ", "\x28\xB5\x2F\xFD",
                                             "\x50\x2A\x4D\x18", "BZh",      "PK\3\4"};
    for (size_t index = 0; index < sizeof signatures / sizeof *signatures; index++) {
        if (starts_with(head, signatures[index]))
            return true;
    }
    return false;
}

/* Empty where the text has only one line. */
static gammafs_bytes after_line(gammafs_bytes text)
{
    const uint8_t *newline = memchr(text.bytes, '\n', text.length);
    const size_t length = newline == NULL ? text.length : (size_t)(newline - text.bytes) + 1;
    return (gammafs_bytes){text.bytes + length, text.length - length};
}

/* Whether runs of bases fill a quarter of the text. NULs are stepped over, for UTF-16. */
static bool holds_bases(gammafs_bytes text)
{
    size_t in_runs = 0;
    size_t run = 0;
    for (size_t index = 0; index < text.length; index++) {
        if (text.bytes[index] == 0)
            continue;
        run = strchr("acgtun", fold_byte(text.bytes[index])) != NULL ? run + 1 : 0;
        if (run >= SHORTEST_RUN)
            in_runs += run == SHORTEST_RUN ? run : 1;
    }
    return in_runs > 0 && 4 * in_runs >= text.length;
}

/* A long read may fill the head before its line of '+' comes. */
static bool is_fastq(gammafs_bytes head)
{
    const gammafs_bytes read = after_line(head);
    const gammafs_bytes rest = after_line(read);
    return starts_with(head, "@") && read.length > 0 &&
           (uint8_t)(read.bytes[0] - 'A') <= 'z' - 'A' &&
           (starts_with(rest, "+") || (rest.length == 0 && holds_bases(read)));
}

enum file_kind file_kind_of(const struct gammafs_image *image, const struct sampled_file *file,
                            gammafs_error *error)
{
    uint8_t bytes[HEAD_BYTES];
    const gammafs_bytes head = {bytes, minimum(sizeof bytes, file->content.size)};
    const enum file_kind named = file_kind_by_name(image, file->entry, error);
    if (failed(error) ||
        !content_read(image->contents, &file->content, 0, head.length, bytes, error))
        return FILE_OTHER;
    if (named == FILE_BASES || (named != FILE_OTHER && is_compressed(head)))
        return named;
    if (is_fastq(head))
        return FILE_FASTQ;
    /* The files of a GenBank release have a title before their first record. */
    if (starts_with(head, "LOCUS ") || memmem(bytes, head.length, "\nLOCUS  ", 8) != NULL)
        return FILE_GENBANK;
    if (starts_with(head, "ID   "))
        return FILE_EMBL;
    return holds_bases(head) ? FILE_BASES : FILE_OTHER;
}
