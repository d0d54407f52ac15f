# shellcheck shell=bash
# Compares `gammafs search` on $image with GNU grep in the C locale on $tree, both absolute paths.
# shellcheck disable=SC2154 # The test sets those two.

comparisons=0
matching_comparisons=0

# judge GREP_STATUS OUR_STATUS ARGUMENT...: compares the files "theirs" and "ours".
judge() {
    local expected=$1 actual=$2
    shift 2
    expect_equal "exit status of $*" "$expected" "$actual"
    cmp -s theirs ours || fail "search $* differs from grep: $(diff -a theirs ours | head -c 1500)"
    comparisons=$((comparisons + 1))
    if [ -s ours ]; then matching_comparisons=$((matching_comparisons + 1)); fi
}

# Goes through the files in the order of the directory, so its output is sorted before it counts.
grep_tree() {
    (cd "$tree" && grep -r "$@")
}

# same_lines OPTION...: for -n or -l. grep reports a binary file on stderr.
same_lines() {
    local expected=0 actual=0
    grep_tree "$@" 2>&1 | sed 's/^grep: //' | sort >theirs || expected=$?
    gammafs search --no-unicode "$@" "$image" | sort >ours || actual=$?
    ((expected <= 1)) || fail "grep $*: exit status $expected"
    judge "$expected" "$actual" "$@"
}

# same_order OPTION...: byte for byte, so with the separators of groups and with colours.
same_order() {
    local expected=0 actual=0 files
    gammafs search --no-unicode -l -0 "$@" --color=never "$image" >files || (($? == 1)) || fail "search -l $*"
    mapfile -d '' files <files
    (cd "$tree" && grep -aHn "$@" -- "${files[@]}" /dev/null) >theirs || expected=$?
    gammafs search --no-unicode -an "$@" "$image" >ours || actual=$?
    ((expected <= 1)) || fail "grep $*: exit status $expected"
    judge "$expected" "$actual" "$@"
}

# same_matches OPTION...: the hits of an expression. One that grep refuses must be refused too.
same_matches() {
    local expected=0 actual=0
    grep_tree -aPob "$@" 2>errors | cut -d: -f1,2 | sort >theirs || expected=$?
    gammafs search --no-unicode -P "$@" "$image" 2>errors.ours | sort >ours || actual=$?
    # The index may spare an expression the lines on which it runs into PCRE2's limits.
    if grep -q exceeded errors && ((actual <= 2)); then return 0; fi
    # grep also succeeds for empty matches, which are no hits.
    if [ "$expected" -eq 0 ] && [ ! -s theirs ]; then expected=1; fi
    judge "$expected" "$actual" -P "$@"
}

print_expressions() {
    "$BUILD_ROOT/tests/query/print_expressions" "$@"
}
