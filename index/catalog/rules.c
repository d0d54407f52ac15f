/* What makes a name, a mode or an attribute legal, and the order of names in a directory. */
#include "catalog/rules.h"

#include "support/bits.h"
#include "support/memory.h"

#include <sys/stat.h>

bool catalog_is_string(gammafs_bytes string, size_t limit)
{
    return string.length > 0 && string.length <= limit &&
           memchr(string.bytes, '\0', string.length) == NULL;
}

bool catalog_is_name(gammafs_bytes name)
{
    return catalog_is_string(name, GAMMAFS_MAX_NAME) &&
           memchr(name.bytes, '/', name.length) == NULL &&
           (name.length > 2 || memcmp(name.bytes, "..", name.length) != 0);
}

bool catalog_is_mode(uint64_t mode)
{
    return mode <= (S_IFMT | ALLPERMS) &&
           (S_ISREG(mode) || S_ISDIR(mode) || S_ISLNK(mode) || S_ISFIFO(mode) || S_ISSOCK(mode) ||
            S_ISCHR(mode) || S_ISBLK(mode));
}

enum slot_kind catalog_slot_kind(uint32_t mode)
{
    if (S_ISREG(mode))
        return (mode & S_IXUSR) != 0 ? SLOT_EXECUTABLE : SLOT_FILE;
    if (S_ISDIR(mode))
        return SLOT_DIRECTORY;
    return S_ISLNK(mode) ? SLOT_SYMLINK : SLOT_SPECIAL;
}

uint32_t catalog_slot_mode(enum slot_kind kind)
{
    static const uint32_t modes[SLOT_KINDS] = {[SLOT_FILE] = S_IFREG | 0644,
                                               [SLOT_EXECUTABLE] = S_IFREG | 0755,
                                               [SLOT_SYMLINK] = S_IFLNK | 0777,
                                               [SLOT_DIRECTORY] = S_IFDIR | 0755};
    return modes[kind];
}

bool catalog_mode_is_private(uint32_t mode)
{
    return (S_ISREG(mode) && (mode & 0444) != 0444) || (S_ISDIR(mode) && (mode & 0555) != 0555);
}

bool catalog_xattr_is_private(gammafs_bytes name)
{
    return catalog_compare_bytes(name, bytes_of("system.posix_acl_access")) == 0;
}

uint32_t catalog_xattr_flags(gammafs_bytes name)
{
    return SUMMARY_FLAG_XATTRS | (catalog_xattr_is_private(name) ? SUMMARY_FLAG_PRIVATE : 0U) |
           (bytes_start_with(name, "trusted.") ? SUMMARY_FLAG_TRUSTED_XATTRS : 0U);
}

int catalog_compare_bytes(gammafs_bytes first, gammafs_bytes second)
{
    const size_t shared = minimum(first.length, second.length);
    const int order = shared == 0 ? 0 : memcmp(first.bytes, second.bytes, shared);
    return order != 0 ? order : (first.length > shared) - (second.length > shared);
}

const char *catalog_name_text(gammafs_bytes name, char text[GAMMAFS_MAX_NAME + 1])
{
    memcpy(text, name.bytes, name.length);
    text[name.length] = '\0';
    return text;
}

/* ---- The order of `ls -v`: runs of digits compare as numbers, and extensions break ties ---- */

static bool is_digit(uint8_t byte)
{
    return (uint8_t)(byte - '0') < 10;
}

static bool is_letter(uint8_t byte)
{
    return (uint8_t)(fold_byte(byte) - 'a') < 26;
}

static bool starts_with_digit(gammafs_bytes name)
{
    return name.length > 0 && is_digit(name.bytes[0]);
}

static gammafs_bytes skip(gammafs_bytes name, size_t count)
{
    return (gammafs_bytes){name.bytes + count, name.length - count};
}

/* '~' comes first, then the end of the name, digits, letters, and every other byte. */
static int weight(gammafs_bytes rest)
{
    if (rest.length == 0)
        return -1;
    const uint8_t byte = rest.bytes[0];
    if (byte == '~')
        return -2;
    if (is_digit(byte))
        return 0;
    return is_letter(byte) ? byte : byte + 256;
}

/* Takes the digits that start `*rest`, and gives them without leading zeros. */
static gammafs_bytes take_number(gammafs_bytes *rest)
{
    while (rest->length > 0 && rest->bytes[0] == '0')
        *rest = skip(*rest, 1);
    gammafs_bytes number = {rest->bytes, 0};
    for (; starts_with_digit(*rest); *rest = skip(*rest, 1))
        number.length++;
    return number;
}

static int compare_versions(gammafs_bytes first, gammafs_bytes second)
{
    while (first.length > 0 || second.length > 0) {
        if ((first.length > 0 && !starts_with_digit(first)) ||
            (second.length > 0 && !starts_with_digit(second))) {
            const int order = weight(first) - weight(second);
            if (order != 0)
                return order;
            first = skip(first, 1);
            second = skip(second, 1);
            continue;
        }
        const gammafs_bytes one = take_number(&first);
        const gammafs_bytes other = take_number(&second);
        if (one.length != other.length)
            return one.length < other.length ? -1 : 1;
        const int order = catalog_compare_bytes(one, other);
        if (order != 0)
            return order;
    }
    return 0;
}

/* An extension is a dot, a letter or '~', and any more of those or digits. */
static gammafs_bytes without_extensions(gammafs_bytes name)
{
    size_t stem = name.length;
    for (size_t index = name.length; index-- > 0;) {
        const uint8_t byte = name.bytes[index];
        if (byte == '.' && index + 1 < stem && !is_digit(name.bytes[index + 1]))
            stem = index;
        else if (!is_letter(byte) && !is_digit(byte) && byte != '~')
            break;
    }
    return (gammafs_bytes){name.bytes, stem};
}

int catalog_compare_names(gammafs_bytes first, gammafs_bytes second)
{
    if (first.length == 0 || second.length == 0)
        return catalog_compare_bytes(first, second);
    int order = (second.bytes[0] == '.') - (first.bytes[0] == '.');
    if (order == 0)
        order = compare_versions(without_extensions(first), without_extensions(second));
    if (order == 0)
        order = compare_versions(first, second);
    return order != 0 ? order : catalog_compare_bytes(first, second);
}

uint64_t catalog_name_key(gammafs_bytes name)
{
    enum {
        SYMBOL_BITS = 9,
        /* A number may be zero, and then ties with the end of a name. */
        NUMBER_OR_END = 1
    };
    if (name.length == 0)
        return 0;
    uint64_t key = (uint64_t)(name.bytes[0] != '.') << 63;
    gammafs_bytes rest = without_extensions(name);
    for (int shift = 63 - SYMBOL_BITS; shift >= 0; shift -= SYMBOL_BITS, rest = skip(rest, 1)) {
        if (rest.length == 0 || starts_with_digit(rest))
            return key | (uint64_t)NUMBER_OR_END << shift;
        key |= (uint64_t)(rest.bytes[0] == '~' ? 0 : weight(rest)) << shift;
    }
    return key;
}
