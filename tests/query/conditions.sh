#!/bin/bash
# --and and --not against grep -l and grep -L on a seeded tree, and in every view.
# shellcheck source=tests/support/common.sh
source "$(dirname "$(readlink -f "$0")")/../support/common.sh"

RANDOM=${SEED:-11}
words=(alloc free Free check unlock lock realloc error)
mkdir -p tree/{1,2}
for file in {1,2}/{a..p}; do
    for ((count = RANDOM % 7; count > 0; count--)); do
        echo "${words[RANDOM % 8]} ${words[RANDOM % 8]}"
    done >"tree/$file"
done
cp tree/1/a tree/2/copy
# These make the index pay, and `7` too frequent to be looked up first.
{ seq 100000 && echo alloc lock; } >tree/1/long
{ seq 100000 && echo lock free; } >tree/2/long
words+=(7 absent)
gammafs pack tree -o a.gamma
mapfile -t all_files < <(cd tree && find . -type f -printf '%P\n' | sort)

# in_files FILES OPTION...: grep in the files of a list, which may be empty.
in_files() {
    (cd tree && xargs -r grep -H "${@:2}" <<<"$1") || (($? == 123))
}

modes=(-F -Fi -Fw -E -P -Pi)
views=(-n -l -vn -vl '-n -m1' -on)
matching=0
for ((round = 0; round < ${ROUNDS:-48}; round++)); do
    mode=${modes[RANDOM % 6]}
    patterns=("${words[@]}")
    [[ $mode == -F* ]] || patterns+=('^.?.?.?. ' 'k$' 'free|check' '^[a-z]{4} [a-z]{4}$')
    files=${all_files[*]}
    conditions=()
    for ((count = 1 + RANDOM % 3; count > 0; count--)); do
        pattern=${patterns[RANDOM % ${#patterns[@]}]}
        if ((RANDOM % 2)); then option=--and list=-l; else option=--not list=-L; fi
        files=$(in_files "$files" "$mode" $list "$pattern")
        conditions+=("$option" "$pattern")
    done
    pattern=${patterns[RANDOM % ${#patterns[@]}]}
    read -ra view <<<"${views[round % 6]}"
    in_files "$files" "$mode" "${view[@]}" "$pattern" >theirs
    status=0
    gammafs search -s "$mode" "${view[@]}" "$pattern" "${conditions[@]}" a.gamma >ours || status=$?
    cmp theirs ours || fail "search $mode ${view[*]} '$pattern' ${conditions[*]}"
    expect_equal "exit status" "$([ -s theirs ] && echo 0 || echo 1)" $status
    matching=$((matching + (status == 0)))
done
((3 * matching >= round)) || fail "only $matching searches had a match"

# Each view shows what it shows of a tree in which the other files are empty.
cp -a tree emptied
kept=$(in_files "$(in_files "${all_files[*]}" -l lock)" -L check)
for file in "${all_files[@]}"; do
    grep -qx "$file" <<<"$kept" || : >"emptied/$file"
done
gammafs pack emptied -o emptied.gamma
for view in -F -L -c -q --summary --history --log --json -C1; do
    expect_output "$view" "$(gammafs search "$view" alloc emptied.gamma)" \
        gammafs search "$view" alloc --and lock --not check a.gamma
done
expect_failure 1 ' 0 bytes of files' gammafs search --stats -v 7 --and absent a.gamma
expect_output "filters" 2/long gammafs search -l -g long --snapshots 2 7 --not alloc a.gamma
expect_output "-U" 1/long gammafs search -lUP 'lock' --and '0\nalloc' a.gamma
expect_output "--escaped" 2/long gammafs search -l --escaped 7 --and 0%0Alock a.gamma

mkdir genomes
printf '>a\nGGATTACA\nTTCCGGAT\n' >genomes/both.fa
printf '>b\nGGATTACA\n' >genomes/one.fa
gammafs pack genomes -o genomes.gamma
expect_output "--dna" $'both.fa\ta\t0\none.fa\tb\t1' \
    gammafs search --dna --records GATTACA --not 'ccgg aaug' genomes.gamma
expect_output "--amplicons" both.fa \
    gammafs search -l --amplicons -e GGATT -e TCCGG --and TTACAT genomes.gamma

expect_failure 2 '--not: bad regular expression' gammafs search -P a --not '(' a.gamma
expect_failure 2 '--and: the pattern is empty' gammafs search a --and '' a.gamma
expect_failure 0 "'al.*oc' was searched as fixed text" gammafs search lock --not 'al.*oc' a.gamma
expect_failure 0 'use -U' gammafs search -P lock --not '0\nalloc' a.gamma
