/* The sections that list the holes of files, as docs/format-holes.md describes them. */
#ifndef GAMMAFS_FORMAT_HOLES_H
#define GAMMAFS_FORMAT_HOLES_H

/* An image without holes has neither. */
#define SECTION_HOLES_STUBS "holes.stubs"
#define SECTION_HOLES_ENDS "holes.ends"

enum {
    /* The zeros that stand for a hole in the text. */
    HOLE_STUB_BYTES = 4096
};

#endif
