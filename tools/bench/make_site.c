/*
 * Makes a web site in the current folder, night by night. Night 1 writes its pages and images. Each
 * night writes a log, and a dump of a database in which some rows have changed and some have come.
 */
#include "helper.h"

#include <stdarg.h>
#include <sys/stat.h>

enum {
    WORDS = 1 << 14,
    FOLDERS = 50,
    PAGES = 3000,
    MEAN_PAGE_BYTES = 16000,
    IMAGES = 200,
    MEAN_IMAGE_BYTES = 60000,
    FIRST_ROWS = 30000, /* of about 200 bytes */
    CHANGED_ROWS = 200,
    NEW_ROWS = 200,
    LOG_BYTES = 1000000,
    VISITORS = 2000
};

__attribute__((format(printf, 1, 2))) static FILE *create(const char *format, ...)
{
    char path[64];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(path, sizeof path, format, arguments);
    va_end(arguments);
    FILE *file = fopen(path, "we");
    if (file == NULL)
        err(EXIT_HELPER, "%s", path);
    return file;
}

static void make_folder(const char *path)
{
    if (mkdir(path, 0755) != 0)
        err(EXIT_HELPER, "%s", path);
}

/* As in a language, a word's frequency falls with its rank. */
static void write_word(FILE *file, struct dice *dice)
{
    struct dice spelling = {.seed = dice_below(dice, WORDS >> dice_below(dice, 14))};
    for (uint64_t syllables = 1 + dice_below(&spelling, 4); syllables > 0; syllables--) {
        const char consonant = "bcdfghklmnprstvw"[dice_below(&spelling, 16)];
        fprintf(file, "%c%c", consonant, "aeiou"[dice_below(&spelling, 5)]);
    }
}

static void write_words(FILE *file, struct dice *dice, uint64_t count)
{
    for (uint64_t word = 0; word < count; word++) {
        fputs(word == 0 ? "" : " ", file);
        write_word(file, dice);
    }
}

static void write_page(uint64_t page, struct dice *dice)
{
    FILE *file = create("www/%" PRIu64 "/%" PRIu64 ".html", page % FOLDERS, page);
    fputs("<!DOCTYPE html>\n<html><head><link rel=\"stylesheet\" href=\"/style.css\"></head>\n",
          file);
    for (const long end = (long)dice_below(dice, (uint64_t)2 * MEAN_PAGE_BYTES);
         ftell(file) < end;) {
        fputs("  <div class=\"row\">\n    <p class=\"text-", file);
        write_word(file, dice);
        fputs("\">", file);
        write_words(file, dice, 1 + dice_below(dice, 20));
        fputs("</p>\n  </div>\n", file);
    }
    fputs("</html>\n", file);
    finish(file);
}

static void write_files(struct dice *dice)
{
    make_folder("logs");
    make_folder("images");
    make_folder("www");
    for (int folder = 0; folder < FOLDERS; folder++) {
        char path[sizeof "www/-2147483648"];
        (void)snprintf(path, sizeof path, "www/%d", folder);
        make_folder(path);
    }
    for (uint64_t page = 0; page < PAGES; page++)
        write_page(page, dice);
    for (uint64_t image = 0; image < IMAGES; image++) {
        FILE *file = create("images/%" PRIu64 ".jpg", image);
        for (uint64_t left = dice_below(dice, (uint64_t)2 * MEAN_IMAGE_BYTES); left > 0; left--)
            fputc((int)dice_below(dice, 256), file);
        finish(file);
    }
}

/* Each row follows from its number and the night in which it last changed. */
static void write_dump(uint64_t seed, uint64_t night)
{
    const uint64_t rows = FIRST_ROWS + (night - 1) * NEW_ROWS;
    uint64_t *changed = memset(resize(NULL, rows, sizeof *changed), 0, rows * sizeof *changed);
    struct dice changes = {.seed = ~seed};
    for (uint64_t earlier = 2; earlier <= night; earlier++)
        for (int change = 0; change < CHANGED_ROWS; change++)
            changed[dice_below(&changes, FIRST_ROWS + (earlier - 2) * NEW_ROWS)] = earlier;
    FILE *file = create("dump.sql");
    for (uint64_t row = 0; row < rows; row++) {
        struct dice dice = {.seed = seed << 48 ^ changed[row] << 32 ^ row};
        const uint64_t author = dice_below(&dice, VISITORS);
        fprintf(file, "INSERT INTO posts VALUES (%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",'", row,
                author, 1700000000 + changed[row] * 86400 + dice_below(&dice, 86400));
        write_words(file, &dice, 10 + dice_below(&dice, 30));
        fputs("');\n", file);
    }
    finish(file);
    free(changed);
}

static void write_log(struct dice *dice, uint64_t night)
{
    static const char *const agents[] = {
        "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0",
        "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 Chrome/126.0 Safari/537.36",
        "curl/8.5.0"};
    FILE *file = create("logs/access-%03" PRIu64 ".log", night);
    for (uint64_t second = 0; ftell(file) < LOG_BYTES; second += dice_below(dice, 24)) {
        struct dice visitor = {.seed = dice_below(dice, VISITORS)};
        const uint64_t address = dice_below(&visitor, 1 << 24);
        const uint64_t page = dice_below(dice, PAGES);
        fprintf(file,
                "10.%" PRIu64 ".%" PRIu64 ".%" PRIu64 " - - [day %" PRIu64 " %02" PRIu64
                ":%02" PRIu64 ":%02" PRIu64 "] \"GET /%" PRIu64 "/%" PRIu64
                ".html HTTP/1.1\" 200 %" PRIu64 " \"%s\"\n",
                address >> 16, address >> 8 & 255, address & 255, night, second / 3600,
                second / 60 % 60, second % 60, page % FOLDERS, page, page * 7919 % 32000,
                agents[dice_below(&visitor, 3)]);
    }
    finish(file);
}

int main(int count, char **arguments)
{
    if (count != 3 || number_argument(arguments[2]) == 0)
        errx(EXIT_HELPER, "usage: make_site SEED NIGHT");
    const uint64_t seed = number_argument(arguments[1]);
    const uint64_t night = number_argument(arguments[2]);
    struct dice dice = {.seed = seed << 32 ^ night};
    if (night == 1)
        write_files(&dice);
    write_dump(seed, night);
    write_log(&dice, night);
    return 0;
}
