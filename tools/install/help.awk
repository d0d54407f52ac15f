# Parses `gammafs --help`, then "== COMMAND" and its --help for each command, for the other scripts.
#
# commands[1..command_count], and summary[COMMAND]. The command "" is gammafs itself.
# For line N of items[COMMAND], at [COMMAND, N]: kind (usage, text, option or value), text, and
# for an option or a value of -o its term. An option also has short, long, argument and optional.
# before_path[COMMAND] counts the operands before the first that is a path inside the image, if any.

BEGIN {
    command = ""
    words["KIND"] = "auto lz77 stream bwt grammar positions: macro: collage:"
    words["WHEN"] = "auto always never"
}

function add(its_kind, its_text) {
    item = command SUBSEP (++items[command])
    kind[item] = its_kind
    text[item] = its_text
}

# Adds a line of two columns: a term, such as an option, and its description.
function add_term(its_kind,    line) {
    line = $0 "  "
    sub(/^ +/, "", line)
    match(line, /  +/)
    add(its_kind, substr(line, RSTART + RLENGTH))
    term[item] = substr(line, 1, RSTART - 1)
    sub(/ +$/, "", text[item])
}

function takes_file(item) {
    return argument[item] ~ /^(IMAGE|FILE|SOURCE|REPO|DIR)$/
}

# Whether an option's argument is a path or a snapshot inside the image.
function takes_entry(item) {
    return (argument[item] ~ /^(PATH|SPEC|REV)$/ && !optional[item]) || (index(item, "verify" SUBSEP) == 1 && long[item] == "as")
}

/^== / {
    command = $2
    next
}

command == "" && /^  [a-z]/ {
    commands[++command_count] = $1
    summary[$1] = $0
    sub(/^ +[a-z]+ +/, "", summary[$1])
    next
}

/^(Usage:|      ) gammafs / {
    add("usage", substr($0, 8))
    # The PATH of `versions` starts inside a snapshot, so the names at the root cannot complete it.
    if (command == "versions")
        next
    for (field = NF; $1 == "Usage:" && field > 4; field--)
        if ($field ~ /^(\[?PATH|OLD$)/)
            before_path[command] = field - 4
    next
}

/^(  |      )-/ {
    add_term("option")
    if (match(term[item], /^-[^-]/))
        short[item] = substr(term[item], 2, 1)
    if (match(term[item], /--[a-z-]+/))
        long[item] = substr(term[item], RSTART + 2, RLENGTH - 2)
    optional[item] = term[item] ~ /\[=/
    if (match(term[item], /[ =][A-Z][^] ]*/))
        argument[item] = substr(term[item], RSTART + 1, RLENGTH - 1)
    next
}

# A value of -o.
/^       [a-z]/ {
    add_term("value")
    value = term[item]
    sub(/=[A-Z]+$/, "=", value)
    gsub(/,/, "", value)
    words["OPTION,..."] = words["OPTION,..."] (words["OPTION,..."] == "" ? "" : " ") value
    next
}

/^        / {
    sub(/^ +/, "")
    text[item] = text[item] (text[item] == "" ? "" : " ") $0
    next
}

{
    add("text", $0)
}
