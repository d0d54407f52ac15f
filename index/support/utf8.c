/* Converts whole texts to UTF-8, with iconv. */
#include "support/utf8.h"

#include <errno.h>
#include <iconv.h>

bool utf8_convert(const char *encoding, gammafs_bytes text, struct buffer *converted,
                  gammafs_error *error)
{
    enum {
        MOST_GROWTH = 4 /* a character takes one byte or more, and in UTF-8 at most four */
    };
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return errno == ENOMEM && fail_memory(error);
    size_t room = MOST_GROWTH * text.length;
    bool is_converted = buffer_reserve(converted, room + 1, error);
    char *output = (char *)converted->bytes;
    char *input = NULL;
    memcpy(&input, &text.bytes, sizeof input); /* iconv() only reads it, but takes no const */
    is_converted = is_converted &&
                   iconv(converter, &input, &text.length, &output, &room) != (size_t)-1 &&
                   iconv(converter, NULL, NULL, &output, &room) != (size_t)-1;
    converted->length = is_converted ? (size_t)(output - (char *)converted->bytes) : 0;
    iconv_close(converter);
    return is_converted;
}
