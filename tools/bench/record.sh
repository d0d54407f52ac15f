# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark.
# A section's frame: its scratch folder, its samples, their summary, and the report.

# begin_section COLLECTION [DIRECTORY]
begin_section() {
    collection=$1 source=$2
    kept=$work/$collection
    # shellcheck disable=SC2034 # The sections use it.
    image=$kept/image.gamma
    mkdir -p "$kept"
    scratch=$(mktemp -d -p "$work" scratch.XXXX)
    mount_point=$scratch/mount
    answer=$scratch/answer
    mkdir "$mount_point"
    : >"$scratch/samples"
    trap 'cd /; unmount_any; chmod -R u+rwX "$scratch"; rm -rf "$scratch"' EXIT
    trap 'exit 130' INT TERM
    cd "${source:-$scratch}" || exit
}

# sample MEASURE TOOL UNIT VALUE [PEAK_KIB]
sample() {
    printf '%s\t%s\t%s\t%s\t%s\n' "$1" "$2" "$3" "$4" "${5:-0}" >>"$scratch/samples"
}

# sample_size MEASURE TOOL FILE
sample_size() {
    local bytes
    bytes=$(stat -Lc %s "$3")
    sample "$1" "$2" bytes "$bytes"
}

# timed MEASURE TOOL COMMAND...: leaves the command's output in $answer, and sets `written_bytes`
# and `last_seconds`. With `timer=time_file`, COMMAND is a file to read.
timed() {
    local figures seconds peak status=0
    figures=$("$programs/${timer:-time_command}" "$answer" "${@:3}" 2>"$scratch/messages") || status=$?
    # A search that finds nothing, or a diff, exits with 1. Only gammafs may then have something to say.
    [[ $status -ne 1 || (-s $scratch/messages && ! ${4-} =~ ^(search|diff|affected)$) ]] || status=0
    if [ $status -ne 0 ]; then
        die "$collection: $1: $2 failed with status $status: $(head -c 1000 "$scratch/messages")"
    fi
    # shellcheck disable=SC2034 # The sections use `written_bytes`.
    read -r seconds peak written_bytes <<<"$figures"
    sample "$1" "$2" s "$seconds" "$peak"
    # shellcheck disable=SC2034 # A section divides it.
    last_seconds=$seconds
}

# agree WHAT EXPECTED ACTUAL. Two commands that failed would agree on nothing, so that is refused.
agree() {
    [ -n "$2" ] || die "$collection: $1: there is nothing to compare with"
    [ "$2" = "$3" ] || die "$collection: wrong answer: $1: expected '$2', got '$3'"
}

# agree_lines WHAT EXPECTED_FILE ACTUAL_FILE: the same lines, in any order.
agree_lines() {
    sort "$2" >"$scratch/sorted"
    sort "$3" | diff "$scratch/sorted" - >"$scratch/difference" ||
        die "$collection: wrong answer: $1: $(head -n 5 "$scratch/difference")"
}

# expect_among WHAT FILE: each line of stdin is a line of the file.
expect_among() {
    sort -u "$2" >"$scratch/sorted"
    sort -u | comm -13 "$scratch/sorted" - >"$scratch/difference"
    [ ! -s "$scratch/difference" ] ||
        die "$collection: wrong answer: $1: $(head -n 5 "$scratch/difference")"
}

# skip_section REASON
skip_section() {
    say "$collection: skipped: $1"
    exit 0
}

# info_of IMAGE FIELD
info_of() {
    "$gammafs" info --json "$1" | jq -e ".$2"
}

summarise() {
    awk -v collection="$collection" -f "$root/tools/bench/summarise.awk" "$scratch/samples"
}

describe_machine() {
    echo "$("$gammafs" --version), on $(nproc) processors" \
        "($(sed -n 's/^model name\s*: //p; T; q' /proc/cpuinfo))" \
        "with $(awk '/^MemTotal/ { printf "%.0f", $2 / 1048576 }' /proc/meminfo) GiB," \
        "Linux $(uname -r | cut -d- -f1)."
}

write_report() {
    local bench=$root/tools/bench
    {
        printf 'collection\tmeasure\ttool\tunit\tmedian\tlower_quartile\tupper_quartile\tp99\t'
        printf 'samples\tpeak_bytes\tp90\n'
        find "$work/results" -name '*.tsv' -print0 | sort -z | xargs -0r cat
    } >"$work/results.tsv"
    awk -v machine="$(describe_machine)" -f "$bench/results.awk" -f "$bench/report.awk" \
        "$work/results.tsv" "$bench/targets.tsv" >"$work/report.md"
    awk -f "$bench/results.awk" -f "$bench/chart.awk" "$work/results.tsv" >"$work/chart.svg"
    say "wrote results.tsv, report.md and chart.svg in $work"
    grep -F 'Targets met' "$work/report.md" >&2
}
