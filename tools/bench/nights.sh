# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# The sections about an archive that gets a snapshot each night.

# The peers take seconds for a night, so they run only in the first ones.
peer_nights=10 site_nights=60 changed_files=20

night_name() {
    printf 'night-%03d' "$1"
}

night_time() {
    date -ud "2026-01-01 03:00 UTC + $1 days" +%FT%TZ
}

bytes_below() {
    du -sb "$1" | cut -f1
}

# sample_of MEASURE TOOL FIELD: of each sample of a series, the value (4) or the peak in KiB (5).
sample_of() {
    awk -F'\t' -v measure="$1" -v tool="$2" -v field="$3" \
        '$1 == measure && $2 == tool { print $field }' "$scratch/samples"
}

median() {
    sort -g | awk '{ values[NR] = $1 } END { print values[int((NR + 1) / 2)] }'
}

mean() {
    awk '{ sum += $1 } END { printf "%.0f\n", sum / NR }'
}

# time_night MEASURE TOOL STORE COMMAND...: also samples what it writes, and how STORE grows.
time_night() {
    local before
    before=$(bytes_below "$3")
    timed "$1" "$2" "${@:4}"
    sample "$1: written" "$2" bytes "$written_bytes"
    sample "$1: growth" "$2" bytes $(($(bytes_below "$3") - before))
}

# check_night IMAGE NIGHT FOLDER
check_night() {
    mount_with gammafs "$1"
    quietly diff -rq --no-dereference "$3" "$mount_point/$(night_name "$2")" ||
        die "$collection: wrong answer: night $2 differs from its source"
    unmount_any
}

# ---- A host: the last snapshot of a collection, in which each night appends to some files ----

change_host() {
    local path
    awk -v seed="$seed$1" -v count="$changed_files" 'BEGIN { RS = ORS = "\0"; srand(seed) }
        { paths[NR] = $0 } END { while (count-- > 0) print paths[1 + int(rand() * NR)] }' files |
        while IFS= read -rd '' path; do echo "/* changed in night $1 */" >>"$path"; done
    # Otherwise a tool's own sync might wait for these writes.
    sync
}

start_peers() {
    export BORG_BASE_DIR=$scratch/borg-base BORG_UNKNOWN_UNENCRYPTED_REPO_ACCESS_IS_OK=yes
    export RESTIC_REPOSITORY=$scratch/restic RESTIC_CACHE_DIR=$scratch/restic-cache
    export RESTIC_PASSWORD=benchmark
    quietly borg init --encryption none borg
    quietly restic init
    quietly borg create -C zstd,3 "borg::$(night_name 1)" host
    quietly restic backup host
}

time_peers() {
    tar -c host | wc -c >/dev/null
    time_night night borg borg borg create -C zstd,3 "borg::$(night_name "$1")" host
    time_night night restic restic restic backup host
    time_night night gammafs plain.gamma "$gammafs" add plain.gamma host --as "$(night_name "$1")"
}

# time_prunes NIGHTS: drops the first few of so many nights from both archives.
time_prunes() {
    local night
    for ((night = 1; night <= repeat && night < $1; night++)); do
        timed 'prune a night' gammafs "$gammafs" prune plain.gamma --keep-last $(($1 - night))
        # shellcheck disable=SC2016 # The inner shell expands it.
        timed 'prune a night' borg sh -c 'borg delete "borg::$1" && borg compact borg' - \
            "$(night_name "$night")"
    done
    agree 'the nights after pruning' "$(borg list --short borg)" "$("$gammafs" snapshots plain.gamma | cut -f1)"
}

# sample_week TOOL head|tail: one night is too noisy a figure, so a week stands for it.
sample_week() {
    sample 'last nights: time' "$1" s "$(sample_of 'quick night' gammafs 4 | "$2" -n 7 | median)"
    sample 'last nights: memory' "$1" bytes \
        $(($(sample_of 'quick night' gammafs 5 | "$2" -n 7 | median) * 1024))
}

# `compact` packs all nights at once, without a copy of each on the disk.
time_words_after_nights() {
    # shellcheck disable=SC2034 # draw() takes the words from `image`, and keeps them in `kept`.
    local index image=$scratch/packed.gamma kept=$scratch
    cp quick.gamma "$image"
    quietly "$gammafs" compact "$image"
    draw "$pattern_count" word 8 15 "$nights" $((100 * nights))
    for index in "${!patterns[@]}"; do
        timed 'words after the nights' 'full pack' "$gammafs" search -e "${patterns[index]}" "$image"
        mv "$answer" expected
        timed 'words after the nights' gammafs "$gammafs" search -e "${patterns[index]}" quick.gamma
        agree_lines "hits of '${patterns[index]}'" expected "$answer"
    done
}

section_host() {
    local night peer
    list_snapshots
    [ -d "${snapshots[-1]}" ] || skip_section "its snapshots are not directories"
    cp -a "./${snapshots[-1]}" "$scratch/host"
    cd "$scratch" || exit
    chmod -R u+w host
    find host -type f -print0 | sort -z >files
    start_peers
    quietly "$gammafs" add --quick quick.gamma host --as "$(night_name 1)"
    cp quick.gamma plain.gamma
    for ((night = 2; night <= nights; night++)); do
        change_host "$night"
        ((night > peer_nights)) || time_peers "$night"
        time_night 'quick night' gammafs quick.gamma \
            "$gammafs" add --quick quick.gamma host --as "$(night_name "$night")"
    done
    check_night quick.gamma "$nights" host
    for peer in borg restic; do
        sample_of night "$peer" 4 | median
    done | sort -g | head -n 1 >fastest
    sample night 'faster peer' s "$(<fastest)"
    sample 'quick night' 'faster peer' s "$(<fastest)"
    sample 'mean growth a night' restic bytes "$(sample_of 'night: growth' restic 4 | mean)"
    sample 'mean growth a night' gammafs bytes "$(sample_of 'quick night: growth' gammafs 4 | mean)"
    sample 'memory of the worst night' gammafs bytes \
        $(($({ sample_of night gammafs 5 && sample_of 'quick night' gammafs 5; } | sort -n | tail -n 1) * 1024))
    sample_week 'first nights' head
    sample_week gammafs tail
    time_prunes $((nights < peer_nights ? nights : peer_nights))
    time_words_after_nights
}

# ---- A site: web files, a dump that changes and a new log each night, with a copy elsewhere ----

# bytes_moved IMAGE: updates a copy of the image, and prints the bytes that went both ways.
bytes_moved() {
    rsync --no-whole-file --ignore-times --stats "$1" "copy-of-$1" |
        awk '/^Total bytes (sent|received)/ { gsub(/[^0-9]/, ""); sum += $0 } END { print sum }'
    cmp "$1" "copy-of-$1" >&2
}

section_site() {
    local night archive first moved=0 moved_pruned=0 growth
    mkdir site
    for ((night = 1; night <= site_nights; night++)); do
        (cd site && "$programs/make_site" "$seed" "$night")
        if ((night == 1)); then
            quietly "$gammafs" add kept.gamma site --as "$(night_name 1)" --time "$(night_time 1)"
            for archive in pruned copy-of-kept copy-of-pruned; do cp kept.gamma "$archive.gamma"; done
            first=$(stat -c %s kept.gamma)
            continue
        fi
        sync
        time_night night gammafs kept.gamma \
            "$gammafs" add kept.gamma site --as "$(night_name "$night")" --time "$(night_time "$night")"
        quietly "$gammafs" add pruned.gamma site --as "$(night_name "$night")" --time "$(night_time "$night")"
        quietly "$gammafs" prune pruned.gamma --keep-daily 7
        moved=$((moved + $(bytes_moved kept.gamma)))
        moved_pruned=$((moved_pruned + $(bytes_moved pruned.gamma)))
    done
    check_night kept.gamma "$site_nights" site
    check_night pruned.gamma "$site_nights" site
    growth=$(($(stat -c %s kept.gamma) - first))
    sample 'moved by rsync' gammafs bytes "$moved"
    sample 'moved by rsync' growth bytes "$growth"
    sample 'moved by rsync, with prune' gammafs bytes "$moved_pruned"
    sample 'moved by rsync, with prune' growth bytes "$growth"
}

# ---- A small folder on top of every commit of a repository ----

section_add_to_history() {
    local run
    use_history_image
    mkdir "$scratch/small"
    seq 1000 >"$scratch/small/numbers"
    cp "$root"/tools/bench/*.c "$scratch/small"
    for ((run = 0; run < repeat; run++)); do
        time_add 'add a small folder' gammafs "$gammafs" "$image" "$scratch/small"
    done
    sample 'add a small folder: memory' gammafs bytes \
        $(($(sample_of 'add a small folder' gammafs 5 | median) * 1024))
    check_added "$scratch/small"
}
