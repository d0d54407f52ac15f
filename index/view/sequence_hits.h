/* What the views of hits in FASTA sequences share: the record, the strands and the percentages. */
#ifndef GAMMAFS_VIEW_SEQUENCE_HITS_H
#define GAMMAFS_VIEW_SEQUENCE_HITS_H

#include "view/template.h"

/* The name of the record of the latest hit. Each content starts it with record_name_forget(). */
struct record_name {
    uint64_t record;
    struct buffer text;
};

static inline void record_name_forget(struct record_name *name)
{
    name->record = UINT64_MAX;
}

/* A hit, with its place, its strand and its record's name if it lies in a FASTA sequence. */
struct stranded_hit {
    struct match match;
    size_t strand; /* 0 for the forward one */
    gammafs_bytes record;
};

typedef bool (*hit_renderer)(struct renderer *renderer, const struct stranded_hit *hit,
                             gammafs_error *error);

/* Renders a match once for each strand that it matches. */
bool render_strands(struct renderer *renderer, struct record_name *name, const struct match *match,
                    hit_renderer render, gammafs_error *error);

/* Appends `prefix`, and a number in decimal. */
bool append_field(struct buffer *out, const char *prefix, uint64_t number, gammafs_error *error);
/* Appends a comma, and a member of a JSON object. */
bool append_member(struct buffer *out, const char *key, gammafs_bytes text, gammafs_error *error);
/* Appends the record's name for a column, or "." if it has none. */
bool append_record_column(struct renderer *renderer, const struct stranded_hit *hit,
                          gammafs_error *error);
/* Appends the members "record", "start", "end" and "strand", each after a comma. */
bool append_json_place(struct buffer *out, const struct stranded_hit *hit, uint64_t start,
                       uint64_t end, gammafs_error *error);
/* A `format_path` that opens a JSON object with the path. */
bool format_json_path(struct buffer *out, const struct style *style, gammafs_bytes path,
                      gammafs_error *error);
/* That for the JSON form of a view, and otherwise the usual label and path. */
bool format_path_or_json(struct buffer *out, const struct style *style, gammafs_bytes path,
                         gammafs_error *error);

/* Percentages, in hundredths. Only a whole is 10,000. */
struct likeness {
    uint32_t identity;
    uint32_t coverage;
};

/* Of a hit of a pattern of bases. The caller checks `error`. */
struct likeness measure_likeness(struct renderer *renderer, const struct stranded_hit *hit,
                                 gammafs_error *error);
/* Appends `prefix`, and a percentage with two decimals. */
bool append_percentage(struct buffer *out, const char *prefix, uint32_t hundredths,
                       gammafs_error *error);
/* Appends the members "identity" and "coverage", and "note" if there is one. */
bool append_json_likeness(struct renderer *renderer, const struct stranded_hit *hit,
                          gammafs_error *error);

#define CONTIG_END_NOTE "contig-end"

enum {
    GENE_NAME_BYTES = sizeof "pattern" + 20
};

/* The name of a pattern, or else "pattern" and its number from 1, which is written to `room`. */
gammafs_bytes gene_name(const gammafs_query *query, uint64_t index, char room[GENE_NAME_BYTES]);

#endif
