/* A scratch folder, and a small tree in it with a little of everything. Failures abort. */
#ifndef GAMMAFS_TESTS_TRUST_SAMPLE_H
#define GAMMAFS_TESTS_TRUST_SAMPLE_H

#include "parts.h"

/* Patterns that the sample holds: short, long enough for the index, and in a FASTA sequence. */
#define SAMPLE_WORD "node"
#define SAMPLE_PHRASE "int delete_node(struct list *list, int key)"
#define SAMPLE_PRIMER "GATTACAGGCTTAACCGGTA"
/* A patch that deletes the phrase, and then the word. */
#define SAMPLE_PATCH                                                                              \
    "--- a/list.c\n+++ b/list.c\n@@ -1 +0,0 @@\n-" SAMPLE_PHRASE "\n@@ -9 +7,0 @@\n-" SAMPLE_WORD \
    "\n@@ -20 +17 @@\n-}\n+};\n"
/* The primer with a base more, its two halves as a pair, and an expression for it. */
#define SAMPLE_GENE "GATTACAGGCGTTAACCGGTA"
#define SAMPLE_FORWARD "GATTACAGGC"
#define SAMPLE_REVERSE "TACCGGTTAA"
/* The random bases before the primer, and its start: a gene that is long enough for a screen. */
#define SAMPLE_LONG_GENE "CTTTTGTCCTCAGTGATATACTTGTGATAGGTGATTACAGGC"
/* The end of the second record, and its start. */
#define SAMPLE_ORIGIN "CTGTAATCTACCGGTT"
#define SAMPLE_MOTIF "GAT+ACAG{2}C[ACGT]{4}CCGGTA"

/* Makes an empty folder the working directory, and removes it when the process exits. */
void scratch_enter(void);
/* Removes it now. */
void scratch_leave(void);
void scratch_write(const char *path, const void *bytes, size_t length);

/* Creates `source`, with the snapshots v1 and v2, and `update`, which resembles them. */
void sample_write(void);
/* Gives `update` a file in UTF-16 and one with a hole, so that adding it extends every table. */
void sample_widen_update(void);

/* Gives a descriptor of the image of a folder. */
int pack_folder(const char *path, uint64_t leaf_bytes);
/* The same taken apart. A `frame_shift` other than 0 builds the index again with such frames. */
struct parts parts_of_folder(const char *path, uint64_t leaf_bytes, uint32_t frame_shift);

struct segment_shape {
    uint64_t end; /* in the text */
    uint64_t leaf_bytes;
    uint32_t frame_shift;
};

/* An image taken apart, with an index that is built again in these segments. */
struct parts parts_in_segments(int descriptor, const struct segment_shape *shapes, uint32_t count);
gammafs_image *open_sound(int descriptor);

#endif
