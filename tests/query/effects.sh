#!/bin/bash
# No option of `gammafs search` is dropped in silence: it acts, gets a note, or is refused.
# shellcheck source=tests/support/common.sh
source "$(dirname "$(readlink -f "$0")")/../support/common.sh"

mkdir -p tree/{1,2}/src
printf '>r\nTTTT\nGGACGTCC\nTTTT\nCCACGTGG\n' | tee tree/{1,2}/g.fa >/dev/null
printf 'ACGT\0\n' >tree/1/src/binary
echo none >tree/2/src/other.c
echo ACGT >pattern
printf 'site\tACGT\n' >rules
gammafs pack tree -o a.gamma

# run ARGUMENT...: sets `output` to stdout and the exit status, and `notes` to stderr.
run() {
    local status=0
    "$GAMMAFS" search "$@" a.gamma >out 2>err || status=$?
    mapfile -d '' parts <out
    IFS=@ output="${parts[*]}:$status"
    IFS=$' \t\n' notes=$(<err)
}

# Each option of --help stands in one of these three, as it is tried.
views=(--line-number --files-with-matches --files-without-match --count --summary --history --log
    --json --bed --records --fasta --quiet)
# They shape the output, and the tree is such that they change each view that they can.
shapers=(--only-matching --vimgrep --max-count=1 --after-context=1 --before-context=1 --context=1
    --byte-offset --no-filename --text --with-text --null --color=always --flank=1 --unique)
# They decide what a hit is, or only how it is found, which holds for every view.
selectors=('--regexp=A --file=pattern --rules=rules --escaped --ignore-case --word-regexp --unicode --perl-regexp'
    '-eA --smart-case --line-regexp --crlf --extended-regexp --no-unicode --stats --threads=1'
    '-eA --basic-regexp --multiline --encoding=latin1 -I --under=/ --snapshots=1 --include=*.fa --glob=*'
    '-eA --sequence --exclude=*.c --exclude-dir=src --and=T --not=N' '-eACGT --dna --mismatches=1'
    '-eA --each=* --since=1970-01-02 --until=2999-01-01' '-eA --ancestors=2'
    '-eGGACGTCC --dna --edits=1' '-eGGAC -eCCAC --amplicons --max-length=99'
    "-e$(printf 'ACGT%.0s' {1..8}) --identity=90 --coverage=90 --all-hits --memory=1G --circular")
# The last two need --dna, and tests/fasta/screen_test.sh tries them.
# tests/source/git/messages.sh tries --messages.
apart=(--messages --invert-match --no-messages --help --table --matrix)
gammafs search --help | grep -oP '^(  -., |      )\K--[a-z-]+|^  \K-.(?= )' | sort >listed
set -f
# shellcheck disable=SC2048,SC2086 # Each selector is several words.
printf '%s\n' ${views[*]} ${shapers[*]} ${selectors[*]} ${apart[*]} | cut -d= -f1 | grep -v '^-e' |
    sort -u | diff listed - || fail "the options of --help are not those that are tried"

for view in '' "${views[@]}" '--history --json' '--log --json' '--fasta --json'; do
    read -ra chosen <<<"$view"
    run "${chosen[@]}" ACGT
    plain=$output
    [[ $notes != *'no effect'* ]] || fail "$view: $notes"
    for option in "${shapers[@]}" "${views[@]}"; do
        [[ " $view " != *" $option "* ]] || continue
        run "$option" "${chosen[@]}" ACGT
        if [[ $output == *:2 ]]; then
            [[ $notes == *'choose one'* ]] || fail "$option $view: $notes"
        elif [ "$output" != "$plain" ]; then
            [[ $notes != *"${option%=*} has no effect"* ]] || fail "$option $view acts, but: $notes"
        # As in grep, the last of -l and -L wins.
        elif [[ $notes != *"${option%=*} has no effect"* && "$option $view" != --files*--files* ]]; then
            fail "$option is dropped in silence by '$view'"
        fi
    done
done
for view in -n -l --log -q; do
    for selector in "${selectors[@]}"; do
        read -ra chosen <<<"$selector"
        run "$view" "${chosen[@]}"
        [[ $output != *:2 && $notes != *'no effect'* && $notes != *'matches no'* ]] ||
            fail "$view $selector: $notes"
    done
done

# noted PART ARGUMENT...
noted() {
    run "${@:2}"
    [[ $output != *:2 && $notes == *"$1"* ]] || fail "${*:2}: no '$1' in: $notes"
}
silent() {
    run "$@"
    [[ $output != *:2 && $notes != *'no effect'* ]] || fail "$*: $notes"
}
noted '-C has no effect with --log' --log -C2 ACGT
noted '-NUM has no effect with -c' -c -2 ACGT
noted '-H has no effect with -c' -cH ACGT
noted '-o has no effect with -v' -vo --history ACGT
noted '-w has no effect with -x' -wx ACGT
noted '-i and -S have no effect' -i --dna ACGT
noted '--no-ignore-case has no effect with --dna' --no-ignore-case --dna ACGT
noted '--sequence has no effect' --sequence --dna ACGT
noted '--mismatches has no effect with --edits' --dna --mismatches 0 --edits 1 GGACGTCC
noted '-U has no effect' -U --dna ACGT
noted '--crlf has no effect' --crlf ACGT
noted '--unicode has no effect' --unicode ACGT
noted '/dev/null: holds no pattern' -f /dev/null
silent -s --log -C2 -wx ACGT
silent -l --color=auto -rRF --line-buffered --with -m0 -Ia ACGT
silent -c --color=never -v ACGT

# Given twice, an option adds up, lets the last one win as in grep, or is refused.
for twice in '--under 1 2' '--encoding latin1 cp1252' '--threads 1 2' '--mismatches 0 1 --dna' \
    '--edits 0 1 --dna' '--max-length 50 60 --amplicons -eCCAC' '--flank 1 2 --fasta'; do
    read -r option first second rest <<<"$twice"
    read -ra others <<<"$rest -eGGACGTCC"
    expect_failure 2 'is given twice' gammafs search "$option=$first" "$option=$second" "${others[@]}" a.gamma
    silent "$option=$first" "$option=$first" "${others[@]}"
done
for twice in '-m 1 2' '-A 0 1' '-B 0 1' '-C 0 1'; do
    read -r option first second <<<"$twice"
    expect_output "$twice" "$(cd tree/2 && grep -Hn "$option$first" "$option$second" ACGT g.fa)" \
        gammafs search --under 2 -n "$option$first" "$option$second" ACGT a.gamma
done
expect_failure 2 'is given twice' gammafs versions a.gamma binary --under 1 --under 2
expect_failure 2 'is given twice' gammafs cat a.gamma 1/g.fa --range 0:1 --range 1:1
expect_output "the same range twice" r gammafs cat a.gamma 1/g.fa --range 1:1 --range 1:1
