/* Checks a tar header, and reads its numeric fields. */
#include "source/archive/tar/header.h"

#include <string.h>

bool tar_is_header(const uint8_t block[TAR_BLOCK_BYTES])
{
    struct tar_header header;
    memcpy(&header, block, sizeof header);
    int64_t stated = 0;
    if (!TAR_NUMBER(header.checksum, &stated))
        return false;
    memset(header.checksum, ' ', sizeof header.checksum);
    const uint8_t *bytes = (const uint8_t *)&header;
    int32_t sum = 0;
    int32_t high_bytes = 0;
    for (size_t index = 0; index < sizeof header; index++) {
        sum += bytes[index];
        high_bytes += bytes[index] >> 7;
    }
    /* Some old writers summed signed characters. */
    return stated == sum || stated == sum - 256 * high_bytes;
}

bool tar_is_gnu(const struct tar_header *header)
{
    return memcmp(header->magic, "ustar  ", sizeof header->magic) == 0;
}

bool tar_has_prefix(const struct tar_header *header)
{
    return memcmp(header->magic, "ustar", 5) == 0 && !tar_is_gnu(header) &&
           header->prefix[0] != '\0';
}

/* Big-endian two's complement, after the bit that marks the notation. */
static bool parse_base_256(const uint8_t *bytes, size_t length, int64_t *value)
{
    *value = (bytes[0] & 0x3F) - (bytes[0] & 0x40);
    for (size_t index = 1; index < length; index++) {
        if (*value > INT64_MAX / 256 || *value < INT64_MIN / 256)
            return false;
        *value = *value * 256 + bytes[index];
    }
    return true;
}

bool tar_parse_number(const char *field, size_t length, int64_t *value)
{
    if ((uint8_t)field[0] & 0x80)
        return parse_base_256((const uint8_t *)field, length, value);
    size_t index = 0;
    while (index < length && field[index] == ' ')
        index++;
    const bool negative = index < length && field[index] == '-';
    index += negative;
    for (*value = 0; index < length && field[index] >= '0' && field[index] <= '7'; index++)
        *value = *value * 8 + (field[index] - '0');
    if (negative)
        *value = -*value;
    return index == length || field[index] == '\0' || field[index] == ' ';
}
