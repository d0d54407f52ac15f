# Finds each pattern's hits in the lines that ripgrep matched with all the patterns at once.
# Reads the patterns, then PATH \001 OFFSET:LINE. Writes the hits of pattern N to folder/N.
# With `tail`, an expression that must follow each pattern, hits are leftmost and do not overlap.

function folded(text) {
    return fold ? tolower(text) : text
}

# "PATTERN COLUMN" pairs, all in one string.
function matches_in(line,    found, number, start, position) {
    for (number = 0; number < count; number++)
        for (start = 0; position = index(substr(line, start + 1), patterns[number]); start += position) {
            if (tail != "" && !match(substr(line, start + position + length(patterns[number])), "^" tail))
                continue
            found = found " " number " " (start + position - 1)
            if (tail != "")
                position += length(patterns[number]) + RLENGTH - 1
        }
    return found
}

NR == FNR {
    patterns[count++] = folded($0)
    next
}

{
    path = substr($0, 1, index($0, "\001") - 1)
    rest = substr($0, length(path) + 2)
    offset = substr(rest, 1, index(rest, ":") - 1)
    line = folded(substr(rest, length(offset) + 2))
    gsub(/\\/, "&&", path)
    # Snapshots repeat their lines.
    if (!(line in known))
        known[line] = matches_in(line)
    for (field = split(known[line], pairs, " "); field > 0; field -= 2) {
        number = pairs[field - 1]
        hits[number, hit_count[number]++] = sprintf("%s:%.0f", path, offset + pairs[field])
    }
}

END {
    for (number = 0; number < count; number++) {
        file = folder "/" number
        printf "" > file
        for (hit = 0; hit < hit_count[number]; hit++)
            print hits[number, hit] > file
        close(file)
    }
}
