# Prints how many loci blastn has at a threshold of identity and coverage, and for how many of them
# gammafs has exactly one hit. The others go to stderr. Records must have distinct names.
# Usage: awk -v least=PERCENT -f compare_loci.awk TABLE BLAST
# BLAST has the columns "qseqid qstart qend pident sstart send slen".
BEGIN { FS = "\t" }

function overlap_by_half(start, end, other_start, other_end, shared) {
    shared = (end < other_end ? end : other_end) - (start > other_start ? start : other_start)
    return 2 * shared >= end - start || 2 * shared >= other_end - other_start
}

# Counts the ranges of a record in a list that overlap [start, end).
function count_overlaps(list, record, start, end, number, count) {
    for (number = 1; number <= list[record]; number++)
        count += overlap_by_half(start, end, list[record, number, 0], list[record, number, 1])
    return count + 0
}

function add(list, record, start, end, number) {
    number = ++list[record]
    list[record, number, 0] = start
    list[record, number, 1] = end
}

NR == FNR {
    if (FNR > 1)
        add(hits, $2, $3 + 0, $4 + 0)
    next
}

$4 >= least && 100 * (($5 < $6 ? $6 - $5 : $5 - $6) + 1) >= least * $7 && !count_overlaps(seen, $1, $2 - 1, $3 + 0) {
    add(seen, $1, $2 - 1, $3 + 0)
    loci++
    count = count_overlaps(hits, $1, $2 - 1, $3 + 0)
    found += count == 1
    if (count != 1)
        print count " hits for " $0 >"/dev/stderr"
}

END { print loci + 0, found + 0 }
