#!/bin/bash
# Commit messages are searched as `git log --grep` does it, and nothing else sees them.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$0")/helpers.sh"

# commit FILE_TEXT [OPTION]...: the message is the standard input, byte for byte.
commit() {
    echo "$1" >repo/file
    git -C repo add -A
    git -C repo "${@:2}" commit -q --cleanup=verbatim --allow-empty-message -F - 2>/dev/null
}

# expect_grep IMAGE OPTION PATTERN: the same commits as git finds.
expect_grep() {
    expect_equal "the messages with $3" \
        "$(git -C repo log --all --format=%H "$2" --grep="$3" | cut -c-12 | sort)" \
        "$(gammafs search --messages -l "$2" -- "$3" "$1" | cut -d- -f2 | sort)"
}

git init -q repo
printf 'Start\n\nThe body names CVE-2020-1.\nAnd CVE-2020-2.\n' | commit one
git -C repo tag v1
echo 'shared text' | commit 'shared text'
commit empty </dev/null
printf 'Caf\xe9 in Latin-1\n' | commit latin -c i18n.commitEncoding=ISO-8859-1
printf 'Title \033]0;owned\007\ttab\n\nbody \033[2J\n' | GIT_AUTHOR_NAME=$'Eve\033[31m' commit control
# git commit would turn this byte into UTF-8.
printf 'tree %s\nparent %s\nauthor a <a> 1 +0000\ncommitter a <a> 1 +0000\n\nstray \xff byte' \
    "$(git -C repo rev-parse 'HEAD^{tree}')" "$(git -C repo rev-parse HEAD)" |
    git -C repo hash-object -t commit -w --stdin | xargs git -C repo update-ref HEAD
git -C repo checkout -qb side v1
printf 'Backport\n\nCVE-2020-1 again, and the password is swordfish-%s\n' {1..9} | commit side
git -C repo checkout -q main

gammafs pack --git repo --all -o all.gamma 2>/dev/null
gammafs pack --git repo --commits --commits=side -o commits.gamma 2>/dev/null
# Commits that join an image without messages bring none.
gammafs pack --git repo v1 -o plain.gamma 2>/dev/null
gammafs add plain.gamma --git repo --commits --commits=side 2>/dev/null
gammafs remove plain.gamma v1 2>/dev/null
for pattern in CVE-2020-1 'shared text' Café; do
    expect_grep all.gamma -F "$pattern"
    expect_grep commits.gamma -F "$pattern"
done
expect_grep all.gamma -E 'CVE-[0-9]+-2'
expect_grep all.gamma -i 'the BODY'
first=$(gammafs ls all.gamma | head -1)
side=$(gammafs snapshots all.gamma --snapshots side | cut -f1)
expect_output "lines" "$first:3:The body names CVE-2020-1."$'\n'"$first:4:And CVE-2020-2." \
    gammafs search --messages -n CVE --ancestors main all.gamma
expect_output "one whole message" "$(git -C repo log -1 --format=%B side)" \
    gammafs search --messages -hG '' --under .at/side all.gamma
expect_output "a count" 11 gammafs search --messages -c CVE all.gamma
expect_output "a summary" "$side"$'\t9' gammafs search --messages --summary CVE --snapshots side all.gamma
expect_output "conditions" "$first" gammafs search --messages -l CVE --not swordfish all.gamma
expect_equal "JSON" "$first" "$(gammafs search --messages --json 'And CVE' all.gamma | jq -r .path)"
expect_equal "a byte that is not UTF-8" $'stray \xff byte' \
    "$(gammafs search --messages -h --escaped '%FF' all.gamma)"
expect_failure 2 'no history or log' gammafs search --messages --log CVE all.gamma
expect_failure 2 'no sequences' gammafs search --messages --dna ACGT all.gamma
expect_failure 2 'holds no commit messages' gammafs search --messages CVE plain.gamma

# script gives the command a terminal.
for command in "search --messages -nP 'Title|body' all.gamma --color=never" 'snapshots all.gamma'; do
    script -qec "$GAMMAFS $command" /dev/null >shown </dev/null
    grep -q owned shown || fail "$command: $(<shown)"
    ! grep -q $'[\033\007]' shown || fail "$command sends control characters to a terminal"
done

answers() {
    local options
    for options in '-n e' '-c CVE' '-v zzz' '-L CVE' '--summary text' '-Pc \w+' '--dna ACGT' '-i café'; do
        # shellcheck disable=SC2086 # Each holds several words.
        gammafs search $options "$1" 2>&1 | sed "s/$1//" || true
    done
    gammafs find "$1" '*'
    gammafs ls -R "$1"
    gammafs info --json "$1" | jq '.files, .bytes, .distinct_files, .entries'
}
expect_equal "what ordinary questions see" "$(answers plain.gamma)" "$(answers all.gamma)"

# An image gets the messages that it lacks, and keeps taking them.
expect_failure 1 'lacks its message' gammafs verify plain.gamma --git repo --all
gammafs add plain.gamma --git repo --commits --messages 2>/dev/null
expect_failure 1 "without a message, such as $side" gammafs search --messages swordfish plain.gamma
echo 'Later, CVE-2021-3' | commit later
gammafs add plain.gamma --git repo --commits --commits=side 2>/dev/null
expect_grep plain.gamma -F CVE
gammafs verify plain.gamma --git repo --all >/dev/null

# A replace ref gives a commit another message under the same name.
git -C repo cat-file commit v1 | sed 's/The body/The soul/' |
    git -C repo hash-object -t commit -w --stdin | xargs git -C repo replace v1
expect_failure 1 "$first: the commit's message differs" gammafs verify plain.gamma --git repo --all
git -C repo replace -d v1 >/dev/null

gammafs add projects.gamma --git repo --all --as project 2>/dev/null
gammafs add projects.gamma --git repo v1 --as single 2>/dev/null
gammafs add projects.gamma --git repo --tags 2>/dev/null
expect_output "all projects" "project/$first"$'\nsingle\nv1' gammafs search --messages -l 'And CVE' projects.gamma
expect_output "one project" "project"$'\t'"$side" \
    gammafs search --messages -l CVE --each 'p*' --snapshots side projects.gamma
gammafs verify projects.gamma --git repo v1 --as single >/dev/null

# The text that an attractor file describes has the messages only if they are asked for.
gammafs pack --git repo --commits --write-text text 2>/dev/null
! grep -qa CVE text || fail "the text of --commits holds a message"

# expect_erased IMAGE BYTES COMMAND...: the text loses the message of `side`, and these bytes more.
expect_erased() {
    local before message
    before=$(gammafs info --json "$1" | jq .text_bytes)
    message=$(git -C repo log -1 --format=%B side | wc -c) # with a byte for its separator
    "${@:3}" 2>/dev/null
    expect_equal "the text after ${*:3}" $((before - message - $2)) "$(gammafs info --json "$1" | jq .text_bytes)"
}
gammafs remove all.gamma --everywhere file 2>/dev/null
expect_output "after remove --everywhere" "$side" gammafs search --messages -l swordfish all.gamma
expect_erased all.gamma 0 gammafs remove all.gamma "$side"
gammafs prune plain.gamma --snapshots side --snapshots main --keep-last 1 --no-compact >/dev/null 2>&1
expect_equal "after prune" '' "$(gammafs search --messages swordfish plain.gamma)"
expect_erased plain.gamma 6 gammafs compact plain.gamma
for image in all.gamma plain.gamma; do
    expect_output "the other messages" "$first" gammafs search --messages -l CVE-2020-1 "$image"
    gammafs verify "$image" >/dev/null
done

# The transform of FASTA keeps a message as it was, and shows it to no search of sequences.
printf '>probe\nACGTACGTTTGACCAGTACG\nGGATCCAAATTTGGGCCCAC\nacgt\n' >probe.fa
commit probe <probe.fa
gammafs add plain.gamma --git repo --commits 2>/dev/null
gammafs search --messages -hG '' --under .at/main plain.gamma 2>/dev/null | cmp - probe.fa
expect_grep plain.gamma -F GGATCCAAATTT
expect_failure 1 'not FASTA' gammafs search --dna GGATCCAAATTT plain.gamma

awk 'BEGIN { for (line = 0; line < 200000; line++) printf "%050d\n", line % 999; print "needle" }' |
    commit large
gammafs add all.gamma --git repo --all 2>/dev/null
expect_equal "the end of 10 MB" 200001 "$(gammafs search --messages -hn needle all.gamma | cut -d: -f1)"
