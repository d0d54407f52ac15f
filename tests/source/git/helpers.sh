# shellcheck shell=bash
# Sourced by the tests of pack --git: a git that knows nothing of this machine, and its checkouts.
helpers=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
# shellcheck source=tests/support/common.sh
. "$helpers/../../support/common.sh"
# shellcheck source=tests/source/trees.sh
. "$helpers/../trees.sh"

umask 022
unset "${!GIT_@}" SUDO_UID
export GIT_CONFIG_GLOBAL=$scratch/gitconfig GIT_CONFIG_NOSYSTEM=1
export GIT_AUTHOR_NAME=test GIT_AUTHOR_EMAIL=test GIT_COMMITTER_NAME=test GIT_COMMITTER_EMAIL=test
git config --global init.defaultBranch main
git config --global protocol.file.allow always

# release REPOSITORY TAG: commits a change to the file `version`, which then holds TAG, and tags it.
release() {
    echo "$2" >"$1/version"
    git -C "$1" add -A
    git -C "$1" commit -qm "$2"
    git -C "$1" update-ref "refs/tags/$2" HEAD
}

# import_history REPOSITORY SEED PROGRAM: makes the repository from what the awk program prints for
# git fast-import. There pick(COUNT) draws a number below COUNT, and put() writes a file.
import_history() {
    git init -q "$1"
    awk -v seed="$2" '
        function pick(count) { seed = seed * 16807 % 2147483647; return int(seed / 7) % count }
        function put(mode, path, text) {
            printf "M %s inline %s\ndata %d\n%s\n", mode, path, length(text), text
        }'"$3" | git -C "$1" fast-import --quiet
}

# expect_checkout REPOSITORY FOLDER REVISION: actual/FOLDER is what git checks out.
expect_checkout() {
    rm -rf expected index && mkdir expected
    GIT_INDEX_FILE=$scratch/index git -C "$1" --work-tree="$scratch/expected" \
        -c core.sparseCheckout=false checkout -q "$3" -- .
    expect_same_tree expected "actual/$2" '%y %m %l'
    expect_equal "mtimes of $2" "$(git -C "$1" log -1 --format=%ct "$3" --)" \
        "$(find "actual/$2" -printf '%Ts\n' | sort -u)"
}

folders() {
    find actual -mindepth 1 -maxdepth 1 -printf '%P\n' | sort | xargs
}

# expect_range REPOSITORY RANGE: packs it, and finds one folder for each commit that git lists.
expect_range() {
    local listed
    listed=$(git -C "$1" rev-list "$2" -- | cut -c-12 | sort | xargs)
    unpack --git "$1" "$2"
    expect_equal "the commits of $2" "$listed" "$(folders | xargs -n1 | cut -d- -f2 | sort | xargs)"
}

# with_git_script BODY COMMAND...: the command finds a shell script as git, and the real one as $git.
with_git_script() {
    mkdir -p "$scratch/bin"
    printf '#!/bin/bash\ngit=%q\n%s\n' "$(command -v git)" "$1" >"$scratch/bin/git"
    chmod +x "$scratch/bin/git"
    PATH=$scratch/bin:$PATH "${@:2}"
}
