# shellcheck shell=bash
# Sourced by the tests and the benchmark of `affected`: compares its verdicts with those of patch(1).

# list_fixes REPOSITORY: the commits whose subjects name a CVE. A backport repeats a subject.
list_fixes() {
    git -C "$1" log --all --no-merges --format='%H %s' |
        awk '{ commit = $1; $1 = ""; sub(/ \(#[0-9]+\)$/, "") } /CVE-[0-9]/ && !seen[$0]++ { print commit }'
}

# verdict_of_patch FILE PATCH: before or after, if just one direction applies without fuzz.
verdict_of_patch() {
    local verdict=
    if patch -sf --dry-run -F0 "$1" "$2" >/dev/null 2>&1; then verdict+=before; fi
    if patch -sf --dry-run -F0 -R "$1" "$2" >/dev/null 2>&1; then verdict+=after; fi
    [ "$verdict" = beforeafter ] || echo "$verdict"
}

# verdicts_of_patch REPOSITORY COMMIT: TAG, PATH and the verdict, for each tag in the file `tags`
# and each file that COMMIT modifies.
verdicts_of_patch() {
    local path blob tag
    git -C "$1" diff -w --ignore-blank-lines --no-renames --diff-filter=M --numstat "$2^" "$2" |
        awk -F'\t' '$1 + $2 > 0 { print $3 }' | while read -r path; do
        git -C "$1" diff "$2^" "$2" -- "$path" >one.patch
        local -A verdicts=()
        while read -r blob tag; do
            [ "$tag" != missing ] || continue
            if [ -z "${verdicts[$blob]+known}" ]; then
                git -C "$1" cat-file blob "$blob" >one.file
                verdicts[$blob]=$(verdict_of_patch one.file one.patch)
            fi
            [ -z "${verdicts[$blob]}" ] || printf '%s\t%s\t%s\n' "$tag" "$path" "${verdicts[$blob]}"
        done < <(awk -v path="$path" '{ tag = $0; gsub(/%2F/, "/", tag); print tag ":" path, $0 }' tags |
            git -C "$1" cat-file --batch-check='%(objectname) %(rest)')
    done | sort
}

# expect_as_patch REPOSITORY IMAGE COMMIT: the image has the tags. Adds the verdicts to all.verdicts.
expect_as_patch() {
    gammafs snapshots "$2" | cut -f1 >tags
    verdicts_of_patch "$1" "$3" >expected
    git -C "$1" format-patch -1 --stdout --no-renames "$3" >fix.patch
    gammafs affected fix.patch "$2" >runs 2>notices || [ $? = 1 ] || fail "$3: $(cat notices)"
    awk -F'\t' -v OFS='\t' '
        NR == FNR { name[NR] = $0; place[$0] = NR; next }
        { for (at = place[$2]; at <= place[$3]; at++) print name[at], $4, $1 }' tags runs | sort >got
    tee -a all.verdicts <expected | comm -23 - got >missed
    [ ! -s missed ] || fail "$3: patch(1) has other verdicts: $(head missed)"
}
