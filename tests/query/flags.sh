#!/bin/bash
# Seeded differential tests of grep's flags against GNU grep, byte for byte: each alone, and then
# drawn together with drawn patterns. FLAGS_SEED and FLAGS_ROUNDS make other and longer runs.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"
# shellcheck source=tests/query/grep_common.sh
source "$here/grep_common.sh"

seed=${FLAGS_SEED:-1} rounds=${FLAGS_ROUNDS:-220}
words='a b ab abc Abc ABC aab b_a 42 é É école École ÉCOLE straße σοφός ΣΟΦΌΣ привет Привет 日本'

# draw PROGRAM [NAME=VALUE]...: runs awk with a seeded draw(), and pick() from a list with spaces.
draw() {
    awk -v state="$seed" -v words="$words" "${@:2}" '
        function draw(bound) { state = state * 16807 % 2147483647; return int(state / 7) % bound }
        function pick(list,    items) { return items[1 + draw(split(list, items, " "))] }'"$1"
}

make_text() {
    draw 'BEGIN {
        state += salt
        for (line = 0; line < lines; line++) {
            text = ""
            for (left = draw(5); left > 0; left--)
                text = text pick(words) (left > 1 ? substr("   .-(*", 1 + draw(8), 1) : "")
            print text
        }
    }' -v salt="$1" -v lines="$2"
}

mkdir -p tree/{1,2}/src
make_text 1 40 | tee tree/1/src/a.c >tree/2/src/a.c
make_text 2 60 >tree/2/src/b.h
make_text 3 9 | head -c -1 >tree/1/unended
make_text 4 9 | sed 's/$/\r/' >tree/2/crlf
: >tree/1/empty
printf 'ab\n\0\nnone\n' >tree/1/binary
ln -s src/a.c tree/1/link
image=$scratch/tree.gamma
gammafs pack tree -o "$image"
files=(1/binary 1/empty 1/src/a.c 1/unended 2/crlf 2/src/a.c 2/src/b.h)

# same LOCALE ARGUMENT...
same() {
    local locale=$1 expected=0 actual=0 ours=(--unicode)
    shift
    [ "$locale" != C ] || ours=(--no-unicode)
    (cd tree && LC_ALL=$locale exec grep -H "$@" "${files[@]}") >theirs 2>errors || expected=$?
    "$GAMMAFS" search "${ours[@]}" "$@" "$image" >ours 2>errors || actual=$?
    judge "$expected" "$actual" "$locale" "$@"
}

for locale in C C.UTF-8; do
    for flags in -o -v -h -b -L -LI -lI -lv -anx -nI -ans -an2 -a10n -vn -vo -voC1 -hH -Lv -Lm0 \
        -vm0 -vm2 '-v -1 -2' '-b -A1 -3' '-vC1 --color=always --exclude=crlf'; do
        read -ra options <<<"$flags"
        same "$locale" "${options[@]}" -Fe ab
        same "$locale" "${options[@]}" -Eie 'É|a+b'
    done
    same "$locale" -v -Ff /dev/null
    same "$locale" -Io -Ee $'(a)\\1\n(b)_'
done

# The corners of the syntax, and what both must refuse.
set -f
# shellcheck disable=SC2016 # The dollars are the expressions' own.
for expression in '' '*a' 'a**' 'a+?b' 'a|*b' '(*a)' '()' 'a||b' 'a{' 'a{1' 'a{,2}b' 'a{x}' \
    'a{2,1}' 'a{}' 'a{99999}' '(a' 'a)' 'a^' 'a$b' '\(^a\)' 'b\|^a' '\(a$\)' '\{1' 'a\{2\}' 'a\{2' \
    'a\)' '\+' 'a\+' '[]a]' '[^]a]' '[a-]' '[\.]' '[[.a.]-c]' '[[=a=]]' '[[:foo:]]' '[:alpha:]' \
    '[b-a]' '[a' '[[:alpha:]-z]' "a\\" '\1' '\(a\)\1' '(a|ab)(c|bcd)?' '(a*)\1(b|bc)' '\d' '\.' \
    '\`a' "c\\'" '(\w+.?)+' '[[:xdigit:][:punct:]]+'; do
    same C -Ino -Ee "$expression"
    same C -Ino -Ge "$expression"
done

# Prints a line of flags and patterns for each round. A basic expression is an extended one respelt.
draw_rounds() {
    draw 'function atom(depth,    kind) {
        kind = draw(depth > 1 ? 8 : 10)
        if (kind < 5) return pick(words)
        if (kind < 8) return pick(". \\w \\W \\s [a-c] [^a] [éσп] [[:upper:]] [[:alpha:]] \\. \\*")
        return "(" expression(depth + 1) ")"
    }
    function branch(depth,    text, left) {
        text = depth || draw(5) ? "" : pick("^ \\b " (syntax == "P" ? "" : "\\<"))
        for (left = 1 + draw(2); left > 0; left--)
            text = text atom(depth) (draw(3) ? "" : pick("* + ? {2} {1,2}"))
        return text (depth || draw(5) ? "" : pick("$ \\b " (syntax == "P" ? "" : "\\>")))
    }
    function expression(depth) { return branch(depth) (draw(3) ? "" : "|" branch(depth)) }
    function pattern(    text) {
        if (syntax == "F") return pick(words)
        text = expression(0)
        if (syntax == "G") gsub(/[(){}|+?]/, "\\\\&", text)
        return text
    }
    BEGIN {
        state += salt
        for (round = 0; round < rounds; round++) {
            syntax = pick(syntaxes)
            line = "-" syntax " " pick("-a -I") " " pick("-o -o -v -h -b -L -ob -vn")
            for (left = draw(4); left > 0; left--)
                line = line " " pick("-o -v -x -h -b -n -i -i -w -s -1 -A2 -m2 -l")
            # With -o, -w and -x together, grep 3.8 prints a newline too many.
            if (line ~ /-x/) gsub(/ -w/, "", line)
            print line " -e " pattern() (syntax == "P" || draw(4) ? "" : " -e " pattern())
        }
    }' -v rounds="$rounds" -v salt="$1" -v syntaxes="$2"
}

# compare_rounds LOCALE SALT SYNTAXES
compare_rounds() {
    draw_rounds "$2" "$3" >rounds
    while read -ra options; do
        same "$1" "${options[@]}"
    done <rounds
}

compare_rounds C 5 'F E E G P'
# The -P of grep 3.8 knows no Unicode classes, so there PCRE2's syntax is tried in encodings.sh.
compare_rounds C.UTF-8 6 'F E E G'
((2 * matching_comparisons > comparisons)) ||
    fail "only $matching_comparisons of $comparisons had output"
