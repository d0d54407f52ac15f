/* `.search`, the modes below it, and `.help`. Nothing here searches. */
#include "search/magic_path.h"
#include "search/search.h"

#include <errno.h>
#include <string.h>

static const char search_help[] =
    "Every directory of this mount has a hidden .search, which searches its subtree.\n"
    "\n"
    "  ls  .search/PATTERN          one entry for each hit, named path:offset\n"
    "  cat .search/PATTERN/*        path:offset:line for each hit\n"
    "  cat .search/PATTERN/VIEW\n"
    "  cat .search/PATTERN/MODE/.../VIEW\n"
    "  ls  .search/PATTERN/.matches   the matching files, as a tree of symlinks\n"
    "\n"
    "A pattern is up to 1,024 bytes, taken as typed. Offsets count bytes from 0.\n"
    "For a / in a pattern, write %2F and add .escaped: .search/sys%2Ftypes.h/.escaped/.lines\n"
    "In an entry's name, / is %2F, % is %25, and a leading . is %2E.\n"
    "\n"
    "Views (ls does not show them)\n"
    "  .hits          path:offset for each hit\n"
    "  .lines         path:line:text for each matching line, as grep -rn\n"
    "  .files         each matching file\n"
    "  .count         the number of hits\n"
    "  .summary       name<TAB>hits for each child of the directory searched\n"
    "  .history       first<TAB>last<TAB>path<TAB>text: the snapshots that hold a line\n"
    "  .log           + or -, snapshot, date, author, path, text: lines that came or went\n"
    "  .history.json, .log.json   those two as JSON Lines\n"
    "  .json          JSON Lines with path, offset, length and line\n"
    "  .bed           BED6 for hits in FASTA sequences\n"
    "  .records       path<TAB>record<TAB>hits for each FASTA record, with 0 hits too\n"
    "  .table         for .dna: each hit's place, identity and coverage, under a header\n"
    "  .fasta         the sequence of each hit, on the pattern's strand\n"
    "  .notes         what the search may have missed, and the cure; mostly empty\n"
    "  .error         why the search fails; empty when it works\n"
    "\n"
    "Modes (they stack: .search/alloc_\\w+/.regex/.nocase/.lines)\n"
    "  .word          whole words only\n"
    "  .crlf          $ of .regex also matches before a CR at the end of a line\n"
    "  .multiline     .regex may match across lines, inside one file\n"
    "  .and=PATTERN   only files that also have this pattern, under the same modes\n"
    "  .not=PATTERN   only files that lack it; both may be repeated\n"
    "  .glob=GLOB     only such files, as in .glob=*.{c,h} or .glob=!tests; / is %2F\n"
    "  .snapshots=SPEC   only these: a name, a glob, A..B, A.., ..B or latest\n"
    "  .ancestors=REV    only the commit REV and its ancestors, as git log REV\n"
    "  .messages      the whole commit messages in place of the files; a path is a snapshot\n"
    "  .unicode       case, words and classes are Unicode's, even for a pattern in ASCII\n"
    "  .encoding=NAME of the text that is not UTF-8, such as latin1\n"
    "  .sequence      FASTA sequences only, each record as one line; for .regex\n"
    "  .edits=K       .dna with up to K substitutions, insertions and deletions\n"
    "  .identity=N    .dna, as a gene that aligns locally with N% of matches; 80 without it\n"
    "  .coverage=N    the same, over N% of the gene; 80 without it\n"
    "  .circular      with .dna: a hit may cross the origin of a record\n"
    "  .amplicons=REVERSE   the products of the pattern and this reverse primer\n"
    "  .max-length=N  of those products; 5,000 without it\n"
    "  .more=TEXT     goes on with a pattern that is too long for one name, such as a gene\n"
    "These may also stand before the pattern:\n"
    "  .escaped       %HH is that byte: for /, NUL, ., .. and the names of these five\n"
    "  .nocase        letters match in either case\n"
    "  .regex         PCRE2, a line at a time\n"
    "  .dna           FASTA sequences only, both strands, IUPAC codes\n"
    "  .mismatches=K  with .dna: up to K substitutions, K at most 3\n"
    "\n"
    "Histories (hidden too; a revision is a snapshot, latest, HEAD, a ref, a commit or a date)\n"
    "  ls  .at                      the revisions that have names; / in one is %2F\n"
    "  cd  .at/REVISION             a symlink to that snapshot\n"
    "  cat NEW/.diff/OLD/.changes   a letter and a path for each change; OLD may be previous\n"
    "  cat NEW/.diff/OLD/.patch     the same as a patch\n"
    "  cat .find/GLOB               first<TAB>last<TAB>path: the snapshots that have such a name\n"
    "\n"
    "Errors\n"
    "  Invalid argument                       a bad pattern: read .error\n"
    "  Value too large for defined data type  more hits than -o max_hits allows:\n"
    "                                         .count, .files, .summary and .records still work\n"
    "\n"
    "Mounted with -o search=file, .search/PATTERN is itself the .hits file.\n";

static int describe_search(const struct request *request, fuse_ino_t inode,
                           struct fuse_entry_param *entry)
{
    const bool is_help = inode_kind(inode) == INODE_HELP;
    filesystem_describe_magic(request->filesystem, inode, is_help ? S_IFREG : S_IFDIR,
                              is_help ? strlen(search_help) : 0, entry);
    return 0;
}

static int lookup_search(const struct request *request, fuse_ino_t parent, const char *name,
                         struct fuse_entry_param *entry)
{
    const gammafs_entry scope = inode_scope(parent);
    magic_modes modes = inode_modes(parent);
    switch (magic_step(&modes, name)) {
    case MAGIC_STEP_PATTERN:
        return pattern_create(request->filesystem, parent, name, entry);
    case MAGIC_STEP_MODE:
        return describe_search(request, inode_of_search(INODE_SEARCH, modes, scope), entry);
    case MAGIC_STEP_HELP:
        return describe_search(request, inode_of_search(INODE_HELP, modes, scope), entry);
    case MAGIC_STEP_TOO_LONG:
        return ENAMETOOLONG;
    case MAGIC_STEP_BAD_MODE:
    case MAGIC_STEP_OTHER:
        break;
    }
    return EINVAL;
}

static int list_search(const struct request *request, fuse_ino_t inode,
                       struct listing_reply *listing)
{
    (void)request;
    const gammafs_entry scope = inode_scope(inode);
    const magic_modes modes = inode_modes(inode);
    const fuse_ino_t parent = modes == 0
                                  ? inode_of_entry(scope)
                                  : inode_of_search(INODE_SEARCH, magic_modes_above(modes), scope);
    if (listing_begin(listing, inode, parent) == 0)
        (void)listing_add_name(listing, MAGIC_HELP_NAME, inode_of_search(INODE_HELP, modes, scope),
                               S_IFREG);
    return 0;
}

static int read_help(const struct request *request, fuse_ino_t inode, struct read_range *range)
{
    (void)request;
    (void)inode;
    range->length = length_inside(strlen(search_help), range->offset, range->length);
    if (range->length > 0)
        memcpy(range->buffer, search_help + range->offset, range->length);
    return 0;
}

const struct handlers search_handlers = {
    .lookup = lookup_search, .describe = describe_search, .list = list_search, .read = read_help};
