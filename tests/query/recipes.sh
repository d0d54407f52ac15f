#!/bin/bash
# Runs the examples of some pages of the manual, and compares what they print with the page.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"

mkdir bin
ln -s "$GAMMAFS" bin/gammafs
PATH=$scratch/bin:$PATH

# The closing line of a pack ends in figures that depend on the machine and on zstd's version.
without_measures() {
    sed 's/ -> .* image (.*) in .* s.*$//' "$1"
}

for page in search history guide-archive; do
    mkdir "$page"
    awk '/^```/ { inside = /^```console$/; next } inside' "$here/../../docs/$page.md" >expected
    sed -n 's/^\$ //p' expected >commands
    [ -s commands ] || fail "$page.md has no commands"
    while IFS= read -r command; do
        printf '$ %s\n' "$command"
        (cd "$page" && timeout 120 bash -o pipefail -c "$command" </dev/null 2>&1) || fail "$command"
    done <commands >actual
    diff <(without_measures expected) <(without_measures actual)
done
