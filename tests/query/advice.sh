#!/bin/bash
# Each option of grep or ripgrep that `gammafs search` lacks gets advice, and the advice works.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"

mkdir -p tree/1/src
printf 'one key\r\ntwo\nthree\nkey=four\n' >tree/top.c
printf 'Key\n' >tree/1/src/b.C
printf 'key\0\n' >tree/1/a.o
printf 'key\n' >tree/1/.hidden
echo .hidden >tree/1/.gitignore
echo packed | gzip >tree/1/z.gz
gammafs pack tree --decompress -o a.gamma

search() {
    gammafs search "$@" a.gamma
}

tried=()
# advice OPTION PHRASE OUTPUT COMMAND: the advice has the phrase, and following it prints OUTPUT.
advice() {
    expect_failure 2 "$2" search "$1" key
    tried+=("$(sed -n 's/.* is not supported: //p' .stderr)")
    expect_output "advice for $1" "$(printf '%b' "$3")" eval "$4"
}

advice -z 'use -0' 'top.c@' "search -l0 two | tr '\0' @"
advice --search-zip --decompress 1/z 'search -l packed'
advice --multiline-dotall '(?s)' top.c:9 "search -UP '(?s)two.three'"
advice --binary-files=text 'use -a' '1/a.o:1:key@' "search -an -g a.o key | tr '\0' @"
advice --binary 'or -I' '1/.hidden\ntop.c' 'search -Il key'
advice -d "--exclude-dir '*'" top.c "search -l --exclude-dir '*' key"
advice --max-depth=1 --under b.C 'search -l --under 1/src Key'
advice -t "-g '*.{c,h}'" top.c "search -l -g '*.{c,h}' key"
advice -T 'column -t -s:' 'top.c:2:two' 'search -n two'
advice --iglob "'*.[cC]'" '1/src/b.C\ntop.c' "search -il -g '*.[cC]' key"
advice --exclude-from '--exclude GLOB' top.c "search -l --exclude '*.o' --exclude '.*' key"
advice --hidden 'hidden and ignored' '.hidden\na.o' 'search -l --under 1 key'
advice --pre --decompress 1/z 'search -l packed'
advice --sort 'path order' 'top.c\n1/a.o\n1/.hidden' 'search -l key | tac'
advice --no-heading 'leave it out' top.c:2:two 'search -n two'
advice --debug --stats 'gammafs: 1 hits' 'search -q --stats two 2>&1 | cut -d, -f1'
advice -y 'use -i' 5 'search -ci key'
advice --case-sensitive --no-ignore-case 4 'search -ci --no-ignore-case key'
advice --pcre2 'use -P' four "search -ohP 'f\w+'"
advice --no-pcre2-unicode --no-unicode two "search --no-unicode -ohP 'tw.'"
advice --count-matches --summary '1\t2\ntop.c\t2' 'search --summary key'
advice --column --vimgrep top.c:4:5:key=four 'search --vimgrep four'
advice -N 'cut -d: -f1,3-' top.c:two 'search -n two | cut -d: -f1,3-'
advice -M 'cut -c 1-N' top.c:3:th 'search -n three | cut -c 1-10'
advice --passthru 'use -C' 4 'search -C 999999999 two | wc -l'
advice --replace '-oP with \K' four "search -ohP 'key=\K\w+'"
advice --pretty --color=always 1 "search -n --color=always two | grep -cF $'\033[01;31m'"
advice --no-group-separator "sed '/^--$/d'" 'two\nkey=four' \
    "search -hC0 -e two -e four | sed '/^--$/d'"
advice -V 'gammafs --version' gammafs 'gammafs --version | cut -c 1-7'
mkdir linked
ln -s ../tree/top.c linked/link
advice --follow --dereference link \
    'gammafs pack --dereference linked -o l.gamma && gammafs search -l two l.gamma'

advices=$(grep -c '^    {" -' "$here/../../tools/command/search/option_table.c")
expect_equal "advices tried" "$advices" "$(printf '%s\n' "${tried[@]}" | sort -u | wc -l)"

# No option of this grep is left with a bare "unknown option".
grep --help | grep -oE '(^ +|, )--?[a-zA-Z][a-z-]*' | tr -d ' ,' | grep -vx -e -N >options
(($(wc -l <options) > 60)) || fail "too few options in grep --help"
while read -r option; do
    gammafs search "$option" 1 key a.gamma </dev/null >/dev/null 2>errors || true
    if grep -qiE 'unknown|unrecogni|ambiguous' errors; then fail "$option: $(cat errors)"; fi
done <options
expect_failure 2 unknown search --nonsense key
