#!/bin/bash
# Text beyond ASCII: Unicode patterns, invalid UTF-8, and twins of a tree in UTF-16 and in Latin-1.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"

# expect OUTPUT ARGUMENT...: the lines of the output are joined with "|".
expect() {
    local status=0
    gammafs search "${@:2}" >output 2>errors || status=$?
    ((status <= 1)) || fail "search ${*:2}: $(cat errors)"
    expect_equal "search ${*:2}" "$1" "$(paste -sd'|' output)"
}

# ---- Unicode patterns
mkdir unicode
printf '%b\n' 'École écoles ÉCOLE' 'Привет, мир' 'ΣΟΦΌΣ σοφός' '\xe2\x84\xaaelvin ſo' 'ééé' 'हिन्दी भाषा' \
    '\377école\303 \355\240\200мир\200' 'ДОСТОПРИМЕЧАТЕЛЬНОСТЬ достопримечательности' >unicode/f
seq 200000 >unicode/numbers
gammafs pack unicode -o u.gamma
expect 'École|école|ÉCOLE|école' -oih école u.gamma
expect 'École|ÉCOLE|école' -oihw école u.gamma
expect 'école|école' -oih --no-unicode école u.gamma
expect 'école|école' -oih --escaped école u.gamma
expect 'École' -ohS École u.gamma
expect 4 -cS école u.gamma
expect 'ривет|мир|мир|достопримечательности' -ohP '[а-я]+' u.gamma
expect 'Привет|ДОСТОПРИМЕЧАТЕЛЬНОСТЬ' -ohP '\b\p{Lu}\p{Cyrillic}+' u.gamma
expect 'ΣΟΦΌΣ|σοφός' -ohP '(?i)σοφόσ' u.gamma
expect 'cole|cole' -ohP --unicode '\x{e9}\Kcole|nothing' u.gamma
expect $'\xe2\x84\xaaelvin ſo' -oih --unicode 'kelvin so' u.gamma
expect 'ДОСТОПРИМЕЧАТЕЛЬНОСТЬ' -oih достопримечательность u.gamma
expect 2 -ci -e ÉÉ -e éé u.gamma
expect f:15 -i $'école\nпривет' u.gamma
expect '' -w ह u.gamma
expect 'мир|мир|м' -ohE 'м|ми|мир' u.gamma
expect '{"path":"f","offset":65,"length":12,"line":4,"pattern":"kelvin so","pattern_index":0}' \
    --json -i --unicode 'kelvin so' u.gamma
expect_failure 2 'not UTF-8' gammafs search --unicode $'\377' u.gamma
for search in '-i école' '-iE при(вет|ход)' '-P École\s\w+' '-G \<ΣΟΦΌΣ'; do
    gammafs search -c --stats "${search% *}" "${search#* }" u.gamma >/dev/null 2>stats
    grep -qF ' 0 bytes of files scanned' stats || fail "$search: no index: $(cat stats)"
done

expect 'f:6:हिन्दी भाषा' -nE '^ह[[:alpha:]]+ [[:alnum:]]+$' u.gamma
expect 'f:4:'$'\xe2\x84\xaa''elvin ſo' -nP --unicode '\N{U+017F}o' u.gamma
# The bytes that are not UTF-8 in line 7 are no edge of the line.
expect '' -ohP '\Aécole|мир\z(?<! мир)|\Gмир|^ $' u.gamma

# ---- A byte-order mark, CRLF, and both encodings of a long pattern
mkdir saved
printf '\357\273\277one\r\n\r\ntwo;\r\nin\rside\nend\r' >saved/f
printf 'Mississippi assesses\nMississippi assesses \351\n' >saved/g
gammafs pack saved -o s.gamma
expect f:3 -E '^one' s.gamma
expect f:3 -P '^\w{3}(?=\r$)(?<!d)' s.gamma
expect f:3 -w one s.gamma
expect f:3 -x $'one\r' s.gamma
expect f:0 -P '^\xEF\xBB\xBF' s.gamma
expect f:0 -P '^\x{FEFF}' --unicode s.gamma
expect f:0 -P '[^\x00-\x7F]+' --include f s.gamma
expect 'f:3|f:24' --crlf -x -e one -e end -e in s.gamma
expect 'one|two;|end' --crlf -ohxE '[^ ]{0,4}' s.gamma
expect 1 --crlf -cvE . s.gamma
expect 'f:5|f:14|f:22|f:27' --crlf -P 'e$|(?<=[;d])\r$' s.gamma
expect 'g:0|g:21' -i --encoding latin1 'mississippi assesses' s.gamma

# ---- Twins. The text is long enough for many samples of offsets and of lines.
mkdir utf8 little big latin
awk 'BEGIN {
    count = split("a école École naïve Größe x ÿ key", words, " ")
    for (state = 1; ++line <= 4000; ) {
        for (text = ""; (state = state * 16807 % 2147483647) % 5; )
            text = text words[1 + int(state / 7) % count] " "
        print text "key"
    }
}' >latin.txt
sed '0~3 s/x/😀/g; 0~4 s/a /語 /g' latin.txt >utf8/f
{ printf '\377\376' && iconv -f UTF-8 -t UTF-16LE utf8/f; } >little/f
{ printf '\376\377' && iconv -f UTF-8 -t UTF-16BE utf8/f; } >big/f
iconv -f UTF-8 -t LATIN1 latin.txt >latin/f
mkdir latin_twin
cp latin.txt latin_twin/f
for tree in utf8 little big latin latin_twin; do
    gammafs pack $tree -o $tree.gamma
done

# same_text TWIN IMAGE [OPTION]...: the views without offsets are equal.
same_text() {
    local search options
    for search in '-n École' '-nwi ÉCOLE' '-on -E ^[a-zï]+' '-oihP grö\w+' '-vnC1 école' '-c ÿ' \
        '-nx key' '--history naïve' '-ow na' '-oi -e É -e écol'; do
        read -ra options <<<"$search"
        expect "$(gammafs search --unicode "${options[@]}" "$1" | paste -sd'|')" --unicode \
            "${options[@]}" "${@:2}"
    done
}
same_text utf8.gamma little.gamma
same_text utf8.gamma big.gamma
same_text latin_twin.gamma latin.gamma --encoding latin1
same_text latin_twin.gamma latin_twin.gamma --encoding cp1252

# same_offsets TREE ENCODING TEXT [OPTION]...: grep finds the encoded bytes at the same offsets.
same_offsets() {
    local bytes expected
    bytes=$(printf %s "$3" | iconv -f UTF-8 -t "$2" | od -An -v -tx1 | tr -d '\n' | sed 's/ /\\x/g')
    expected=$(grep -aobP "$bytes" "$1/f" | cut -d: -f1 | sed 's/^/f:/' | paste -sd'|')
    expect "$expected" "$3" "$1.gamma" "${@:4}"
    expect "$expected" -P "$3" "$1.gamma" "${@:4}"
    expect "${expected//|/:$3|}:$3" -ob "$3" "$1.gamma" "${@:4}"
    gammafs search --json "$3" "$1.gamma" "${@:4}" | jq .length | sort -u >lengths
    expect_equal "length of $3 in $1" $((${#bytes} / 4)) "$(cat lengths)"
}
same_offsets little UTF-16LE '😀 école'
same_offsets big UTF-16BE '語 key'
same_offsets latin LATIN1 'Größe ÿ' --encoding latin-1

# ---- Every byte comes back, and a file that could not stays as it is.
mkdir odd
printf '\377\376' >odd/mark
printf '\377\376k\0e\0y\0!' >odd/odd
printf '\377\376k\0e\0y\0\0\330' >odd/lone
printf '\377\376k\0e\0y\0\0\334\0\330' >odd/swapped
printf '\377\376k\0e\0y\0\0\0' >odd/nul
printf '\377\376k\0e\0y\0\377\376' >odd/sound
cp little/f odd/little
cp little.gamma all.gamma
gammafs add all.gamma odd
gammafs add all.gamma big
gammafs remove all.gamma f
gammafs verify all.gamma >/dev/null
gammafs extract all.gamma out
diff -r odd out/odd
cmp big/f out/big/f
expect 'big/f|odd/little|odd/sound' -l key all.gamma
gammafs pack --raw little -o raw.gamma
expect f -l --escaped k%00e%00y raw.gamma

# ---- The note, and encodings that cannot be served
expect '' école latin.gamma
grep -qF 'such as f; name their encoding, as in --encoding latin1' errors || fail "no note"
for quiet in 'absént utf8.gamma' 'absént little.gamma' 'absent latin.gamma'; do
    expect '' "${quiet% *}" "${quiet#* }"
    [ ! -s errors ] || fail "$quiet: $(cat errors)"
done
expect '' --encoding latin1 привет latin.gamma
expect_failure 2 'unknown encoding' gammafs search --encoding nonsense key latin.gamma
expect_failure 2 'single bytes' gammafs search --encoding SHIFT_JIS key latin.gamma
expect_failure 2 'single bytes' gammafs search --encoding UTF-16 key latin.gamma
