/* Builds the table of an encoding by asking iconv for the character of each byte. */
#include "query/pattern/encoding.h"

#include "support/utf8.h"

#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <strings.h>

enum {
    REPLACEMENT_CHARACTER = 0xFFFD
};

/* False for a byte that starts a longer sequence, or that stands for several characters. */
static bool convert_byte(iconv_t converter, uint8_t byte, uint32_t *code)
{
    uint8_t converted[2 * UTF8_MAX_BYTES];
    char *source = (char *)&byte;
    char *target = (char *)converted;
    size_t left = 1;
    size_t room = sizeof converted;
    *code = REPLACEMENT_CHARACTER;
    if (iconv(converter, &source, &left, &target, &room) == (size_t)-1)
        return errno == EILSEQ;
    /* Some converters hold a letter back, to see whether an accent follows. */
    if (iconv(converter, NULL, NULL, &target, &room) == (size_t)-1 || room == sizeof converted)
        return false;
    const gammafs_bytes text = {converted, sizeof converted - room};
    *code = utf8_read(text, 0).code;
    return utf8_read(text, 0).length == text.length;
}

bool encoding_load(const char *name, struct encoding **encoding, gammafs_error *error)
{
    *encoding = NULL;
    if (strcasecmp(name, "UTF-8") == 0 || strcasecmp(name, "UTF8") == 0)
        return true;
    /* iconv lacks the usual spelling of this one, and takes "" for the locale's encoding. */
    iconv_t converter = iconv_open("UTF-8", strcasecmp(name, "latin-1") == 0 ? "latin1" : name);
    if ((intptr_t)converter == -1)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "unknown encoding '%s'; iconv -l lists them",
                    name);
    *encoding = allocate(1, sizeof **encoding, error);
    bool fits = name[0] != '\0';
    for (uint32_t byte = 0; *encoding != NULL && fits && byte <= UINT8_MAX; byte++) {
        uint32_t *code = &(*encoding)->codes[byte];
        fits = convert_byte(converter, (uint8_t)byte, code) &&
               (byte < ASCII_END ? *code == byte : *code >= ASCII_END);
    }
    iconv_close(converter);
    if (!fits)
        return fail(error, GAMMAFS_ERROR_ARGUMENT,
                    "the encoding '%s' is not one of single bytes that extends ASCII, as latin1 "
                    "is; convert such files with iconv before packing (UTF-16 with a byte-order "
                    "mark needs neither)",
                    name);
    return *encoding != NULL;
}

bool encoding_decode(const struct encoding *encoding, gammafs_bytes bytes, struct buffer *out,
                     gammafs_error *error)
{
    if (!reserve(&out->bytes, &out->capacity, out->length + UTF8_MAX_BYTES * bytes.length, 1,
                 error))
        return false;
    for (size_t index = 0; index < bytes.length; index++)
        out->length += utf8_write(encoding->codes[bytes.bytes[index]], out->bytes + out->length);
    return true;
}
