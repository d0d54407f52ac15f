/* Recognises the files whose text or bases a search cannot see, by name and first bytes. */
#ifndef GAMMAFS_VIEW_NOTES_FILE_KIND_H
#define GAMMAFS_VIEW_NOTES_FILE_KIND_H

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
/* The same, and the formats of sequences by their usual suffixes. */
enum file_kind file_kind_guess(const struct gammafs_image *image, gammafs_entry entry,
                               gammafs_error *error);
/* By the first bytes: one of the three compressed kinds, or FILE_OTHER, as after a failure. */
enum file_kind file_kind_of_compressed(const struct gammafs_image *image,
                                       const struct sampled_file *file, gammafs_error *error);
/* The kind of a file that is not FASTA, or FILE_OTHER after a failure. */
enum file_kind file_kind_of(const struct gammafs_image *image, const struct sampled_file *file,
                            gammafs_error *error);

#endif
