#!/bin/bash
# Runs the commands of docs/recipes.md, and compares what they print with the page.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"

mkdir bin work
ln -s "$GAMMAFS" bin/gammafs
PATH=$scratch/bin:$PATH
unset "${!GIT_@}"
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1

awk '/^```/ { inside = /^```console$/; next } inside' "$here/../../docs/recipes.md" >expected
sed -n 's/^\$ //p' expected >commands
[ -s commands ] || fail "the page has no commands"
while IFS= read -r command; do
    printf '$ %s\n' "$command"
    (cd work && timeout 120 bash -o pipefail -c "$command" </dev/null 2>&1) || fail "$command"
done <commands >actual
diff expected actual
