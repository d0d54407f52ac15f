/* Finds the files whose text or sequences a search cannot see, even one among thousands. */
#ifndef GAMMAFS_VIEW_NOTES_ODD_FILES_H
#define GAMMAFS_VIEW_NOTES_ODD_FILES_H

#include "fasta/misread.h"
#include "view/notes/file_sample.h"

enum file_kind {
    FILE_COMPRESSED, /* in a way that `pack --decompress` undoes */
    FILE_ARCHIVE,    /* a zip, or a compressed tar */
    FILE_OPAQUE,     /* compressed, but with a name or a format that --decompress leaves alone */
    FILE_FASTQ,
    FILE_GENBANK,
    FILE_EMBL,
    FILE_GFF,   /* with sequences, which releases up to 2.0 stored as plain text */
    FILE_WIDE,  /* sequences in UTF-16 */
    FILE_BASES, /* any other format that holds sequences */
    FILE_OTHER,
    FILE_KINDS
};

/* What the name alone suggests: compressed, an archive or other. It reads no text. */
enum file_kind file_kind_by_name(const struct gammafs_image *image, gammafs_entry entry,
                                 gammafs_error *error);
/* Reads the first bytes. Gives a compressed kind, or FILE_OTHER for another file or a failure. */
enum file_kind file_kind_of_compressed(const struct gammafs_image *image,
                                       const struct sampled_file *file, gammafs_error *error);

bool is_named_like_fasta(gammafs_bytes name);
/* Whether a file has no line but FASTA headers and blank ones. The caller checks `error`. */
bool has_only_headers(const struct gammafs_image *image, const struct content *content,
                      gammafs_error *error);

/* Starts zeroed. For a kind without an example, the entry stays GAMMAFS_ROOT. */
struct other_files {
    gammafs_entry examples[FILE_KINDS];
    bool has_unread; /* some files were not read, so the examples may lack a kind */
};

/* Finds an example of each kind of file that is not FASTA. */
bool find_other_files(struct scope *scope, struct other_files *others, gammafs_error *error);
/* Finds a FASTA file for each misreading. Without an example, the entry stays GAMMAFS_ROOT. */
bool find_misread_files(struct scope *scope, gammafs_entry examples[MISREADINGS],
                        gammafs_error *error);

#endif
