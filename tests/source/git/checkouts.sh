#!/bin/bash
# Seeded random histories, in both object formats: each commit equals its `git checkout`.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"

# Few names, so that files, folders and symlinks take each other's places. They sort differently as
# the names of files and of folders, or need quoting somewhere.
names=(a a.b a0 'a b' -x $'new\nline' $'\xff\xfe' é '%2F' '"' .hidden)

# These set REPLY: a subshell would not advance the seeded $RANDOM.
random_name() {
    REPLY=${names[RANDOM % ${#names[@]}]}
}

random_path() {
    local path=repo depth
    for ((depth = RANDOM % 3; depth > 0; depth--)); do
        random_name
        path+=/$REPLY
        if [[ -L $path || ! -d $path ]]; then
            rm -f "$path" && mkdir "$path"
        fi
    done
    random_name
    REPLY=$path/$REPLY
}

change_at_random() {
    random_path
    local path=$REPLY number=$RANDOM
    rm -rf "$path"
    case $((RANDOM % 9)) in
    0) ;;
    1) : >"$path" ;;
    2) random_name && ln -s -- "$REPLY" "$path" ;;
    3) echo "$((number % 3))" >"$path" && chmod +x "$path" ;;
    4) printf 'crlf\r\n\0%s' "$number" >"$path" ;;
    5) mkdir "$path" && echo same >"$path/tree" ;;
    # On either side of the size from which a blob is streamed.
    6) echo "$number" >"$path" && truncate -s $((1048575 + number % 3)) "$path" ;;
    *) seq "$((number % 2000))" >"$path" ;;
    esac
}

# Each commit has one or two earlier ones as parents, and a time that owes nothing to theirs.
generate() {
    local commits=() parents step change seconds
    for ((step = 0; step < 8; step++)); do
        for ((change = 0; change < 6; change++)); do change_at_random; done
        echo "$step" >repo/step
        git -C repo add -A
        parents=()
        ((step == 0)) || parents=(-p "${commits[-1]}")
        ((step < 2 || RANDOM % 2)) || parents=(-p "${commits[RANDOM % (step - 1)]}" "${parents[@]}")
        seconds=$((1000000000 + RANDOM * 20000))
        commits+=("$(GIT_COMMITTER_DATE="$seconds -0700" git -C repo commit-tree -m "$step" \
            "${parents[@]}" "$(git -C repo write-tree)")")
        git -C repo tag "v$step" "${commits[-1]}"
        # The early objects end up in a pack, and the later ones loose.
        ((step != 4)) || git -C repo repack -adq
    done
}

formats=(sha1 sha256)
for seed in ${SEEDS:-1 2 3}; do
    echo "seed $seed"
    RANDOM=$seed
    rm -rf repo
    git init -q --object-format="${formats[seed % 2]}" repo
    generate
    expect_range repo v0..v7
    seen=" $(git -C repo rev-parse --short=12 v0) "
    for folder in $(folders); do
        expect_checkout repo "$folder" "${folder#*-}"
        for parent in $(git -C repo rev-parse --short=12 "${folder#*-}^1") \
            $(git -C repo rev-parse -q --verify --short=12 "${folder#*-}^2"); do
            [[ $seen == *" $parent "* ]] || fail "$folder sorts before its parent $parent"
        done
        seen+="${folder#*-} "
    done
    gammafs verify packed.gamma --git repo v0..v7 >/dev/null
done
