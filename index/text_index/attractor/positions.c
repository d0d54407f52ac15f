/* Any set of positions, from a file. The Γ-tree's builder finds out whether it is enough. */
#include "text_index/attractor/producers.h"
#include "text_index/attractor/scanner.h"

static bool read_positions(void *context, struct scanner *scanner)
{
    const uint64_t text_length = scanner->request->text.length;
    while (scanner_has_word(scanner)) {
        uint64_t position = 0;
        if (!scan_number(scanner, "the position", &position))
            return false;
        if (position >= text_length)
            return fail_scan(scanner,
                             "position %" PRIu64 " is out of range: the text has %" PRIu64
                             " bytes, counted from 0",
                             position, text_length);
        position_set_add(context, position);
    }
    return true;
}

static bool find_listed(const struct attractor_request *request, struct position_set *set,
                        gammafs_error *error)
{
    return scan_lines(request, read_positions, set, error);
}

const struct attractor_producer positions_producer = {.name = "positions",
                                                      .takes_file = true,
                                                      .memory_needed = position_set_bytes,
                                                      .find_positions = find_listed};
