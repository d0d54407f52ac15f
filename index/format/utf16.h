/* The sections of the UTF-16 files, as docs/format-utf16.md describes them. */
#ifndef GAMMAFS_FORMAT_UTF16_H
#define GAMMAFS_FORMAT_UTF16_H

#define SECTION_UTF16_ORDERS "utf16.orders"
#define SECTION_UTF16_FIRSTS "utf16.firsts"
#define SECTION_UTF16_UNITS "utf16.units"

enum {
    UTF16_LITTLE_ENDIAN = 0,
    UTF16_BIG_ENDIAN = 1,
    UTF16_UNIT_BYTES = 2,
    UTF16_MARK = 0xFEFF,
    /* The offset of a hit costs a read of half as much, and a sample takes about two bytes. */
    UTF16_SAMPLE_BYTES = 2 << 10
};

#endif
