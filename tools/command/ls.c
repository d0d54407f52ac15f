/* gammafs ls: the entries of a folder, or of a whole subtree, in path order. */
#include "command.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <time.h>

static const char help[] =
    "Usage: gammafs ls IMAGE [PATH] [OPTION]...\n"
    "List a folder of an image, one entry a line, in the order of `ls -v`.\n"
    "A symlink at the end of PATH is listed itself, unless a / follows it.\n"
    "In PATH, .at/REVISION is a snapshot, and .at itself lists the refs.\n"
    "\n"
    "  -l, --long             show mode, links, owner, group, size and time (UTC) too\n"
    "  -p, --mark-directories  end the name of each folder with a /\n"
    "  -R, --recursive        list the whole subtree, with paths relative to PATH\n"
    "      --json             write a JSON object for each entry, with all that -l shows\n"
    "  -0, --null             end each entry with a NUL, and escape nothing\n" HELP_OPTION_HELP;

struct listing_style {
    const gammafs_image *image;
    bool long_format; /* also set for JSON, which has the same details */
    bool json;
    bool recursive;
    bool marks_directories;
    char terminator;
    uint32_t escapes;
};

static void print_mode(uint32_t mode, bool is_lost)
{
    /* The letters of ls -l, by the four type bits of st_mode. */
    static const char types[] = "?pc?d?b?-?l?s???";
    char text[] = "?rwxrwxrwx";
    text[0] = types[(mode & S_IFMT) >> 12];
    for (uint32_t bit = 0; bit < 9; bit++)
        if ((mode & (0400U >> bit)) == 0)
            text[1 + bit] = '-';
    for (size_t triad = 0; triad < 3; triad++) {
        char *execute = &text[3 + 3 * triad];
        if ((mode & ((uint32_t)S_ISUID >> triad)) != 0)
            *execute = (*execute == 'x' ? "sst" : "SST")[triad];
    }
    if (is_lost)
        memset(text + 1, '?', sizeof text - 2);
    fputs(text, stdout);
}

/* Prints a space and the number, aligned to the right. printf() would take half of the time of -l.
 */
static void print_number(size_t width, uint64_t number, bool is_lost)
{
    char text[sizeof " 18446744073709551615"];
    char *const end = text + sizeof text;
    char *start = end;
    memset(text, ' ', sizeof text);
    if (is_lost)
        *--start = '?';
    for (; !is_lost && (number > 0 || start == end); number /= 10)
        *--start = (char)('0' + number % 10);
    const size_t length = 1 + ((size_t)(end - start) > width ? (size_t)(end - start) : width);
    fwrite(end - length, 1, length, stdout);
}

static void print_details(const gammafs_stat *stat)
{
    print_mode(stat->mode, (stat->lost & GAMMAFS_LOST_MODE) != 0);
    print_number(3, stat->links, (stat->lost & GAMMAFS_LOST_LINK_COUNT) != 0);
    print_number(5, stat->user, (stat->lost & GAMMAFS_LOST_OWNER) != 0);
    print_number(5, stat->group, (stat->lost & GAMMAFS_LOST_OWNER) != 0);
    if (S_ISCHR(stat->mode) || S_ISBLK(stat->mode))
        printf(" %5u, %4u", major(stat->device), minor(stat->device));
    else
        print_number(11, stat->size, false);
    const time_t seconds = stat->mtime_seconds;
    struct tm parts;
    char text[64];
    /* glibc formats %F and %T twice, the first time for their length, so they are spelled out. */
    if ((stat->lost & GAMMAFS_LOST_TIME) != 0)
        printf(" %19s ", "?");
    else if (gmtime_r(&seconds, &parts) != NULL &&
             strftime(text, sizeof text, " %Y-%m-%d %H:%M:%S ", &parts) > 0)
        fputs(text, stdout);
    else
        printf(" @%" PRId64 " ", stat->mtime_seconds);
}

static const char *name_type(uint32_t mode)
{
    static const char *const names[(S_IFMT >> 12) + 1] = {
        [S_IFREG >> 12] = "file",        [S_IFDIR >> 12] = "directory",
        [S_IFLNK >> 12] = "symlink",     [S_IFIFO >> 12] = "fifo",
        [S_IFSOCK >> 12] = "socket",     [S_IFCHR >> 12] = "character-device",
        [S_IFBLK >> 12] = "block-device"};
    const char *name = names[(mode & S_IFMT) >> 12];
    return name != NULL ? name : "unknown";
}

/* The object lacks the members that damage has lost. */
static void print_object(const char *path, const gammafs_stat *stat, gammafs_bytes target)
{
    char time[TIME_TEXT_BYTES];
    putchar('{');
    print_json_text("path", bytes_of_text(path));
    printf(",\"type\":\"%s\",\"size\":%" PRIu64, name_type(stat->mode), stat->size);
    if ((stat->lost & GAMMAFS_LOST_MODE) == 0)
        printf(",\"mode\":\"%04" PRIo32 "\"", stat->mode & ALLPERMS);
    if ((stat->lost & GAMMAFS_LOST_LINK_COUNT) == 0)
        printf(",\"links\":%" PRIu32, stat->links);
    if ((stat->lost & GAMMAFS_LOST_OWNER) == 0)
        printf(",\"uid\":%" PRIu32 ",\"gid\":%" PRIu32, stat->user, stat->group);
    if ((stat->lost & GAMMAFS_LOST_TIME) == 0)
        printf(",\"mtime\":\"%s\"", format_time(stat->mtime_seconds, time));
    if (S_ISCHR(stat->mode) || S_ISBLK(stat->mode))
        printf(",\"major\":%u,\"minor\":%u", major(stat->device), minor(stat->device));
    if (target.length > 0) {
        putchar(',');
        print_json_text("target", target);
    }
    puts("}");
}

/* `target` is empty unless the entry is a symlink in the long format. */
static void print_line(const struct listing_style *listing, const char *path,
                       const gammafs_stat *stat, gammafs_bytes target)
{
    if (listing->json) {
        print_object(path, stat, target);
        return;
    }
    if (listing->long_format)
        print_details(stat);
    write_escaped(stdout, bytes_of_text(path), listing->escapes);
    if (listing->marks_directories && S_ISDIR(stat->mode))
        putchar('/');
    if (target.length > 0) {
        fputs(" -> ", stdout);
        write_escaped(stdout, target, listing->escapes);
    }
    putchar(listing->terminator);
}

/* Fails with a message if damage hides the entry or, in the long format, some of its details. */
static bool print_entry(const struct listing_style *listing, gammafs_entry entry, const char *path)
{
    gammafs_stat stat = {0};
    gammafs_bytes target = {0};
    gammafs_error error;
    if ((listing->long_format || listing->marks_directories) &&
        gammafs_get_stat(listing->image, entry, &stat, &error) != GAMMAFS_OK &&
        (stat.lost == 0 || listing->long_format)) {
        report("%s: %s", path, error.message);
        if (stat.lost == 0)
            return false;
    }
    if (listing->long_format && S_ISLNK(stat.mode) &&
        gammafs_get_link_target(listing->image, entry, &target, &error) != GAMMAFS_OK) {
        report("%s: %s", path, error.message);
        return false;
    }
    print_line(listing, path, &stat, target);
    return stat.lost == 0 || !listing->long_format;
}

/* Follows each symlink in the path but one at its very end, as lstat() does. */
static gammafs_status find_entry(const gammafs_image *image, const char *path, gammafs_entry *entry,
                                 gammafs_error *error)
{
    const char *slash = strrchr(path, '/');
    const char *name = slash == NULL ? path : slash + 1;
    char *above = strndup(path, (size_t)(name - path));
    if (above == NULL) {
        *error = (gammafs_error){.status = GAMMAFS_ERROR_MEMORY, .message = "out of memory"};
        return error->status;
    }
    gammafs_entry directory = GAMMAFS_ROOT;
    const bool is_found =
        gammafs_follow_path(image, GAMMAFS_ROOT, above, &directory, NULL, error) == GAMMAFS_OK &&
        gammafs_lookup(image, directory, name, entry, error) == GAMMAFS_OK;
    free(above);
    /* Any other path ends in "/", "." or "..", or fails here with a message that names all of it.
     */
    return is_found ? GAMMAFS_OK
                    : gammafs_follow_path(image, GAMMAFS_ROOT, path, entry, NULL, error);
}

/* Explains why a symlink to a folder was listed alone, which only plain -l shows by itself. */
static void note_unlisted_folder(const struct listing_style *listing, const char *path)
{
    gammafs_entry entry = GAMMAFS_ROOT;
    gammafs_stat stat;
    gammafs_error error;
    if ((listing->recursive || !listing->long_format) &&
        gammafs_follow_path(listing->image, GAMMAFS_ROOT, path, &entry, NULL, &error) ==
            GAMMAFS_OK &&
        gammafs_get_stat(listing->image, entry, &stat, &error) == GAMMAFS_OK && S_ISDIR(stat.mode))
        report("%s is a symlink; to list the folder that it leads to, write %s/", path, path);
}

/* Prints the directory's `index`th child, or with -R the `index`th entry below it. */
static bool print_member(const struct listing_style *listing, gammafs_entry directory,
                         uint64_t index)
{
    gammafs_entry entry = directory + 1 + index;
    char *name = NULL;
    gammafs_error error;
    if ((!listing->recursive &&
         gammafs_get_child(listing->image, directory, index, &entry, &error) != GAMMAFS_OK) ||
        gammafs_get_path(listing->image, directory, entry, &name, &error) != GAMMAFS_OK) {
        report_error(&error);
        return false;
    }
    const bool printed = print_entry(listing, entry, name);
    free(name);
    return printed;
}

/* Prints a ref as the symlink that it is in a mount. */
static bool print_ref(void *context, const char *name, gammafs_entry snapshot)
{
    const struct listing_style *listing = context;
    gammafs_stat stat = {0};
    char target[sizeof "../" + GAMMAFS_MAX_NAME] = "";
    if (listing->long_format) {
        gammafs_bytes folder;
        gammafs_error error;
        if (gammafs_get_stat(listing->image, snapshot, &stat, &error) != GAMMAFS_OK ||
            gammafs_get_name(listing->image, snapshot, &folder, &error) != GAMMAFS_OK) {
            report("%s: %s", name, error.message);
            return false;
        }
        snprintf(target, sizeof target, "../%.*s", (int)folder.length, (const char *)folder.bytes);
        stat.mode = S_IFLNK | ACCESSPERMS;
        stat.links = 1;
        stat.size = strlen(target);
    }
    print_line(listing, name, &stat, bytes_of_text(target));
    return true;
}

/* Whether the path is that of a folder, which goes to `directory`, and then ".at". */
static bool names_refs(const gammafs_image *image, const char *path, gammafs_entry *directory)
{
    size_t end = strlen(path);
    while (end > 0 && path[end - 1] == '/')
        end--;
    const char *slash = memrchr(path, '/', end);
    const size_t start = slash == NULL ? 0 : (size_t)(slash + 1 - path);
    if (end - start != strlen(".at") || memcmp(path + start, ".at", end - start) != 0)
        return false;
    char *above = strndup(path, start);
    gammafs_error error;
    const bool is_found =
        above != NULL &&
        gammafs_follow_path(image, GAMMAFS_ROOT, above, directory, NULL, &error) == GAMMAFS_OK;
    free(above);
    return is_found;
}

static int list_refs(struct listing_style listing, gammafs_entry directory)
{
    gammafs_error error;
    if (gammafs_list_refs(listing.image, directory, print_ref, &listing, &error) == GAMMAFS_OK)
        return EXIT_SUCCESS;
    return error.status == GAMMAFS_ERROR_CANCELLED ? EXIT_FAILURE : report_error(&error);
}

/* Gives the exit status. An entry that cannot be read does not hold up the others. */
static int list(const struct listing_style *listing, const char *path)
{
    gammafs_entry directory = 0;
    gammafs_stat stat;
    gammafs_error error;
    const gammafs_status found = find_entry(listing->image, path, &directory, &error);
    if (found == GAMMAFS_ERROR_NOT_FOUND && names_refs(listing->image, path, &directory))
        return list_refs(*listing, directory);
    if (found != GAMMAFS_OK ||
        (gammafs_get_stat(listing->image, directory, &stat, &error) != GAMMAFS_OK &&
         stat.lost == 0))
        return report_error(&error);
    if (S_ISLNK(stat.mode))
        note_unlisted_folder(listing, path);
    if (!S_ISDIR(stat.mode))
        return print_entry(listing, directory, path) ? EXIT_SUCCESS : EXIT_FAILURE;
    const uint64_t count = listing->recursive ? stat.subtree_end - directory - 1 : stat.children;
    bool is_whole = true;
    for (uint64_t index = 0; index < count && !ferror(stdout); index++)
        is_whole &= print_member(listing, directory, index);
    return is_whole ? EXIT_SUCCESS : EXIT_FAILURE;
}

int command_ls(int count, char **arguments)
{
    static const struct option options[] = {
        {"help", no_argument, NULL, 'h'},
        {"json", no_argument, NULL, 'j'},
        {"long", no_argument, NULL, 'l'},
        {"mark-directories", no_argument, NULL, 'p'},
        {"null", no_argument, NULL, '0'},
        {"recursive", no_argument, NULL, 'R'},
        {NULL, 0, NULL, 0},
    };
    struct listing_style listing = {.terminator = '\n', .escapes = listing_escapes()};
    int option;
    while ((option = getopt_long(count, arguments, ":hlpR0", options, NULL)) != -1) {
        if (option == 'h')
            return print_help(help);
        if (option == '?' || option == ':')
            return report_bad_option("ls", option, arguments);
        listing.json |= option == 'j';
        listing.long_format |= option == 'l' || option == 'j';
        listing.recursive |= option == 'R';
        listing.marks_directories |= option == 'p';
        if (option == '0') {
            listing.terminator = '\0';
            listing.escapes &= ESCAPE_TERMINAL;
        }
    }
    if (count - optind < 1 || count - optind > 2)
        return report_usage("ls", "expected IMAGE and at most one PATH");
    if (listing.json && listing.terminator == '\0')
        report("-0 has no effect with --json");
    if (listing.json && listing.marks_directories)
        report("-p has no effect with --json");
    gammafs_image *image = open_image(arguments[optind], 0);
    if (image == NULL)
        return EXIT_FAILURE;
    listing.image = image;
    const char *path = count - optind == 2 ? arguments[optind + 1] : "";
    const int status = list(&listing, path);
    gammafs_close(image);
    return finish_output(status);
}
