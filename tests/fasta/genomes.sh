# shellcheck shell=bash
# Sourced by the tests of genomes: generated sequences, and searches to compare with.

# random_bases SEED LENGTH
random_bases() {
    awk -v seed="$1" -v count="$2" 'BEGIN {
        srand(seed)
        while (count-- > 0)
            printf "%s", substr("ACGT", 1 + int(rand() * 4), 1)
        print ""
    }'
}

# draw_primers SEED COUNT FILE...: lines of "KIND PRIMER". In turn the kind is 0 for an exact primer,
# "degenerate", and 1, 2 and 3 for as many substitutions.
draw_primers() {
    local seed=$1 count=$2
    shift 2
    awk -v seed="$seed" -v count="$count" '
        function below(bound) { return int(rand() * bound) }
        function replace(primer, place, letter) {
            return substr(primer, 1, place - 1) letter substr(primer, place + 1)
        }
        BEGIN {
            srand(seed)
            codes["A"] = "RWMDHVN"; codes["C"] = "YSMBHVN"
            codes["G"] = "RSKBDVN"; codes["T"] = "YWKBDHN"
        }
        /^[ACGTacgt]+$/ && length($0) >= 40 {
            slot = seen < count ? seen : below(seen + 1)
            seen++
            if (slot < count)
                sites[slot] = toupper(substr($0, 1 + below(length($0) - 39), 18 + below(13)))
        }
        END {
            for (slot = 0; slot < count; slot++) {
                primer = sites[slot]
                kind = slot % 5
                for (change = kind == 1 ? 1 + below(5) : kind - 1; change > 0; change--) {
                    place = 1 + below(length(primer))
                    letters = kind == 1 ? codes[substr(primer, place, 1)] : "ACGT"
                    if (letters != "")
                        primer = replace(primer, place, substr(letters, 1 + below(length(letters)), 1))
                }
                print (kind == 1 ? "degenerate" : kind == 0 ? 0 : kind - 1), primer
            }
        }' "$@"
}

# seqkit_bed FOLDER PRIMERS KIND: what `search --dna --bed` should print, in sorted order.
seqkit_bed() {
    local folder=$1 primers=$2 mismatches=${3/degenerate/0} path mode=(--max-mismatch "$3")
    [ "$3" != degenerate ] || mode=(--degenerate)
    find "$folder" -type f -printf '%P\n' | while IFS= read -r path; do
        seqkit locate --quiet --ignore-case "${mode[@]}" --pattern-file "$primers" "$folder/$path" |
            awk -F '\t' -v OFS='\t' -v path="$path" -v inexact="$mismatches" 'NR > 1 {
                differences = 0
                for (place = 1; inexact && place <= length($3); place++)
                    differences += toupper(substr($3, place, 1)) != toupper(substr($7, place, 1))
                print $1, $5 - 1, $6, path, differences, $4
            }'
    done | sort
}

# expect_primers_agree FOLDER IMAGE PRIMER_LINES
expect_primers_agree() {
    local kind
    for kind in 0 degenerate 1 2 3; do
        awk -v kind="$kind" '$1 == kind { print ">p" NR; print $2 }' "$3" >primers.fa
        seqkit_bed "$1" primers.fa "$kind" >expected.bed
        [ -s expected.bed ] || fail "seqkit finds no primer of kind $kind"
        gammafs search --dna --mismatches "${kind/degenerate/0}" --bed -f primers.fa "$2" | sort |
            diff expected.bed - || fail "seqkit differs on primers of kind $kind"
        echo "kind $kind: $(wc -l <expected.bed) hits agree"
    done
}
