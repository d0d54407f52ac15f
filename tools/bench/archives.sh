# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# The sections about archives that grow: single adds, many adds, and whole histories.

# time_add MEASURE TOOL PROGRAM IMAGE SOURCE: onto a copy of the image.
time_add() {
    cp "$4" "$scratch/grown.gamma"
    sync
    timed "$1" "$2" "$3" add "$scratch/grown.gamma" "$5" --as added
}

# Names and bytes of what was added. A whole verify would read the old collection again.
check_added() {
    mount_with gammafs "$scratch/grown.gamma"
    quietly diff -rq --no-dereference "$1" "$mount_point/added" || die "$collection: wrong add of $1"
    unmount_any
}

section_add_release() {
    local run
    [ -n "$release" ] || die "section add-release needs --release DIRECTORY"
    need_image
    tar -cC "$release" . | wc -c >/dev/null
    for ((run = 0; run < repeat; run++)); do
        if [ -n "$baseline" ]; then
            need_peer "$baseline_peer"
            time_add 'add a release' "$baseline_tool" "$baseline" \
                "$kept/peer.$baseline_peer" "$release"
        fi
        time_add 'add a release' gammafs "$gammafs" "$image" "$release"
    done
    check_added "$release"
    sample 'add a release: growth' gammafs bytes \
        $(($(stat -c %s "$scratch/grown.gamma") - $(stat -c %s "$image")))
}

section_add_file() {
    local run
    need_image
    mkdir "$scratch/small"
    seq 1000 >"$scratch/small/numbers"
    for ((run = 0; run < repeat; run++)); do
        time_add 'add a small file' gammafs "$gammafs" "$image" "$scratch/small"
        timed 'copy the image' dd dd if="$image" of="$scratch/copy" bs=1M conv=fsync status=none
        sample 'add a small file' '1 s and five copies' s \
            "$(awk -F'\t' 'END { print 1 + 5 * $4 }' "$scratch/samples")"
        rm "$scratch/copy"
    done
    check_added "$scratch/small"
}

section_repair() {
    local run length=4096 size harmed=$scratch/harmed.gamma
    need_image
    size=$(stat -c %s "$image")
    ((size <= 100000000)) || length=262144
    cp "$image" "$harmed"
    sample 'size of the parity' gammafs bytes "$("$gammafs" info --json "$image" | jq .sections.parity)"
    for ((run = 0; run < repeat; run++)); do
        timed 'repair a sound image' gammafs "$gammafs" repair "$harmed"
        # The first run of damage takes the header.
        head -c $length /dev/urandom | dd of="$harmed" bs=$length seek=$(((size - length) * run / repeat)) \
            oflag=seek_bytes iflag=fullblock conv=notrunc,fsync status=none
        timed 'repair a run of damage' gammafs "$gammafs" repair "$harmed"
        cmp -s "$image" "$harmed" || die "$collection: wrong repair"
    done
    rm "$harmed"
}

# time_words_in MEASURE TOOL IMAGE: the patterns that were drawn, against their expected hits.
time_words_in() {
    local index
    for index in "${!patterns[@]}"; do
        timed "$1" "$2" "$gammafs" search -e "${patterns[index]}" "$3"
        agree_lines "hits of '${patterns[index]}' in $2" "$expected/$index" "$answer"
    done
}

section_add_all() {
    local snapshot grown=$scratch/grown.gamma
    list_snapshots
    [ -d "${snapshots[0]}" ] || skip_section "its snapshots are not directories"
    need_image
    warm_source
    for snapshot in "${snapshots[@]}"; do
        timed 'add each snapshot' gammafs "$gammafs" add "$grown" "./$snapshot"
    done
    sample_size 'size after adding each' gammafs "$grown"
    sample_size 'size after adding each' 'full pack' "$image"
    draw "$pattern_count" word 4 15
    expect_hits -F
    time_words_in 'words after adding each' gammafs "$grown"
    time_words_in 'words after adding each' 'full pack' "$image"
}

# Each commit without a merge that --log names has changed a matching line, so git log -G names it.
check_log() {
    [ -s "$scratch/log" ] || die "$collection: wrong answer: no line with '$1' ever came"
    {
        git -C "$repository" log --format=%H --no-renames --text -s -G"$1"
        git -C "$repository" rev-list --merges HEAD
    } | cut -c1-7 >"$scratch/commits"
    cut -f2 "$scratch/log" | sed -E 's/^[0-9]+-(.{7}).*/\1/' |
        expect_among "the commits of '$1'" "$scratch/commits"
}

time_logs() {
    local index
    draw "$pattern_count" word 8 48 1 1000000
    for index in "${!patterns[@]}"; do
        timed 'log of a word' gammafs "$gammafs" search --log -e "${patterns[index]}" "$image"
        [ "$index" -lt "$peer_pattern_count" ] || continue
        mv "$answer" "$scratch/log"
        timed 'log of a word' 'git log -S' git -C "$repository" log --oneline -S"${patterns[index]}"
        check_log "${patterns[index]}"
    done
}

# Several sections share the image of every commit, and each repository has its own.
name_history_image() {
    [ -n "$repository" ] || die "section $collection needs --git REPOSITORY"
    image=$work/history/$(cksum <<<"$repository" | cut -d ' ' -f 1).gamma
    mkdir -p "$work/history"
}

section_history() {
    local run first
    name_history_image
    first=$(git -C "$repository" rev-list --first-parent --max-parents=0 HEAD)
    for ((run = 0; run < repeat; run++)); do
        timed 'pack every commit' gammafs "$gammafs" pack --force --git "$repository" --commits -o "$image"
        # Every build takes a range, which lacks only the first commit. Not every one has --commits.
        [ -z "$baseline" ] || timed 'pack every commit' "$baseline_tool" \
            "$baseline" pack --force --git "$repository" "$first..HEAD" -o baseline.gamma
    done
    quietly "$gammafs" verify "$image" --git "$repository" --commits || die "wrong image of $repository"
    sample_size 'size of every commit' gammafs "$image"
}

# sample_per_blob TOOL TIP_OPTION...: the seconds of the last sample for each million blobs.
sample_per_blob() {
    local blobs
    blobs=$(git -C "$repository" rev-list --objects --filter=object:type=blob \
        --filter-provided-objects "${@:2}" | wc -l)
    sample 'pack, for each million blobs' "$1" s \
        "$(awk -v seconds="$last_seconds" -v blobs="$blobs" 'BEGIN { print seconds * 1e6 / blobs }')"
}

# A virtual machine may hand free memory back to its host after some seconds, and then pays to get it
# again. A pack that followed another at once would inherit its pages, or some of them, by chance.
rest() {
    sleep 5
}

section_branches() {
    local run refs=(HEAD --branches --remotes --tags) clone=$scratch/clone
    [ -n "$repository" ] || die "section branches needs --git REPOSITORY"
    for ((run = 0; run < repeat; run++)); do
        rest
        timed 'pack --commits' gammafs "$gammafs" pack --force --git "$repository" --commits -o "$image"
        sample_per_blob 'gammafs, --commits' HEAD
        rest
        timed 'pack --all' gammafs "$gammafs" pack --force --git "$repository" --all -o "$image"
        sample_per_blob gammafs "${refs[@]}"
    done
    quietly "$gammafs" verify "$image" --git "$repository" --all || die "wrong image of $repository"
    sample_size 'size of every branch' gammafs "$image"
    for ((run = 0; run < repeat; run++)); do
        timed 'a word in the messages' 'git log --grep' \
            git -C "$repository" log "${refs[@]}" --format=%H --grep=CVE
        cut -c-12 "$answer" >"$scratch/expected"
        timed 'a word in the messages' gammafs "$gammafs" search --messages -l CVE "$image"
    done
    cut -d- -f2 "$answer" >"$scratch/found"
    agree_lines 'the commits that name a CVE' "$scratch/expected" "$scratch/found"
    quietly git clone --mirror --shared "$repository" "$clone"
    for ((run = 0; run < repeat; run++)); do
        git -C "$clone" update-ref HEAD "$(git -C "$clone" -c user.name=bench -c user.email=bench \
            commit-tree -p HEAD -m "One more commit, number $run" 'HEAD^{tree}')"
        timed 'add --all of one commit' gammafs "$gammafs" add "$image" --git "$clone" --all
    done
}

use_history_image() {
    name_history_image
    [ -f "$image" ] || quietly "$gammafs" pack --git "$repository" --commits -o "$image"
}

section_log() {
    use_history_image
    time_logs
}
