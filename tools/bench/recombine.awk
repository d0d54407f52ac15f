# Makes more genomes of a kind. It reads FASTA files, and writes into `folder` each record and
# `times` - 1 descendants for each. A descendant starts as one record, goes on as a near one, and
# has up to three new mutations.

function draw(bound) {
    state = state * 48271 % 2147483647
    return state % bound
}

function write_record(name, sequence,    path) {
    path = folder "/" name ".fasta"
    print ">" name "\n" sequence >path
    close(path)
}

# The crossing is at 24 bases that both parents have. Without such, the first parent stays whole.
function recombine(first, second,    place, word, other) {
    place = 1 + draw(length(first))
    word = substr(first, place, 24)
    other = length(word) == 24 && word !~ /N/ ? index(second, word) : 0
    return other == 0 ? first : substr(first, 1, place - 1) substr(second, other)
}

function mutate(sequence,    place) {
    place = 1 + draw(length(sequence))
    return substr(sequence, 1, place - 1) substr("ACGT", 1 + draw(4), 1) substr(sequence, place + 1)
}

function end_record() {
    if (record != "")
        records[count++] = record
    record = ""
}

/^>/ { end_record(); next }
{ record = record toupper($1) }

END {
    end_record()
    state = 1
    for (number = 0; number < count; number++)
        write_record("real-" number, records[number])
    for (; number < times * count; number++) {
        parent = draw(count)
        child = recombine(records[parent], records[(parent + draw(200)) % count])
        for (mutations = 1 + draw(3); mutations > 0; mutations--)
            child = mutate(child)
        write_record("made-" number, child)
    }
}
