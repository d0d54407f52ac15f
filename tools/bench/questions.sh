# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# The sections that ask a history: diff, find and affected.

# time_diffs KIND OLD NEW: both tools' lists name the same paths, and their patches the same lines.
time_diffs() {
    local run
    for ((run = 0; run < repeat; run++)); do
        timed "diff of $1" 'git diff --name-status' git -C "$repository" diff --name-status "$2" "$3"
        timed "diff of $1" gammafs "$gammafs" diff "$image" "$2" "$3"
        cut -f2 "$answer" >paths
        timed "patch of $1" 'git diff' git -C "$repository" diff "$2" "$3"
        timed "patch of $1" gammafs "$gammafs" diff -p "$image" "$2" "$3"
    done
    git -C "$repository" -c core.quotePath=false diff --no-renames --ignore-submodules --name-only "$2" "$3" >expected
    agree_lines "the paths from $2 to $3" expected paths
    git -C "$repository" diff --no-renames --ignore-submodules "$2" "$3" | { grep -a '^[-+]' || true; } >expected
    { grep -a '^[-+]' "$answer" || true; } >lines
    agree_lines "the lines from $2 to $3" expected lines
}

time_release_diffs() {
    local releases old new
    mapfile -t releases < <("$gammafs" snapshots "$image" | cut -f1)
    awk -v seed="$seed" -v count=${#releases[@]} -v pairs=$((4 * peer_pattern_count)) 'BEGIN {
        for (srand(seed); pairs > 0; pairs--) {
            old = int(rand() * (count - 1))
            print old, old + 1 + int(rand() * (count - 1 - old))
        }
    }' >pairs
    while read -r old new; do
        time_diffs 'two releases' "${releases[old]}" "${releases[new]}"
        time_diffs 'a release and the next' "${releases[old]}" "${releases[old + 1]}"
    done <pairs
}

# Each commit whose subject names a CVE. The tests' oracle compares the answer with patch(1).
time_fixes() (
    local commit run
    gammafs() { "$gammafs" "$@"; }
    # shellcheck disable=SC2317 # The oracle calls it.
    fail() { die "$collection: wrong answer: $*"; }
    # shellcheck source=tests/source/git/patch_oracle.sh
    source "$root/tests/source/git/patch_oracle.sh"
    for commit in $(list_fixes "$repository"); do
        expect_as_patch "$repository" "$image" "$commit"
        for ((run = 0; run < repeat; run++)); do
            timed 'affected by a fix' gammafs "$gammafs" affected fix.patch "$image"
        done
    done
)

# time_find MEASURE GLOB
time_find() {
    local run
    for ((run = 0; run < repeat; run++)); do
        timed "$1" 'git log --all' git -C "$repository" log --all -- "$2"
        timed "$1" gammafs "$gammafs" find "$image" "$2"
    done
    cut -f3 "$answer" | sort -u >paths
    git -C "$repository" -c core.quotePath=false log -m --no-renames --full-history --format= --name-only -- ":(glob)**/$2" |
        sed '/^$/d' | sort -u >expected
    agree_lines "the paths of $2" expected paths
}

section_questions() {
    local revisions
    use_history_image
    time_find 'find a rare name' '*.pem'
    time_find 'find a common name' '*.h'
    mapfile -t revisions < <(git -C "$repository" tag | grep -E -- "$tags")
    [ ${#revisions[@]} -gt 1 ] || die "$repository: fewer than two tags match $tags"
    image=$scratch/tags.gamma
    quietly "$gammafs" pack --git "$repository" "${revisions[@]}" -o "$image"
    time_release_diffs
    time_fixes
}

# Two nights of the collection's last snapshot, between which 20 files gain a line.
section_diff_nights() {
    local night run
    list_snapshots
    [ -d "${snapshots[-1]}" ] || skip_section "its snapshots are not directories"
    cp -a "./${snapshots[-1]}" "$scratch/host"
    cd "$scratch" || exit
    chmod -R u+w host
    export BORG_BASE_DIR=$scratch BORG_UNKNOWN_UNENCRYPTED_REPO_ACCESS_IS_OK=yes
    quietly borg init -e none borg
    find host -type f -links 1 -printf '%P\n' | shuf -n 20 --random-source=<(yes "$seed") >changed
    for night in 1 2; do
        [ $night = 1 ] || (cd host && xargs -a ../changed -d '\n' tee -a -- <<<'one more line' >/dev/null)
        quietly "$gammafs" add nights.gamma host --as $night --level fast
        quietly borg create -C zstd,3 "borg::$night" host
    done
    for ((run = 0; run < repeat; run++)); do
        timed 'diff of two nights' 'borg diff' borg diff borg::1 2
        timed 'diff of two nights' gammafs "$gammafs" diff nights.gamma 1 2
    done
    sed 's/^/M\t/' changed >expected
    agree_lines 'the changes of a night' expected "$answer"
}
