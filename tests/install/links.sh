#!/bin/bash
# Every link of the manual leads to a file and a heading, and every page that the source names exists.
source "$(dirname "$0")/helpers.sh"

# shellcheck disable=SC2016 # The backquotes are Markdown's.
without_code_blocks() {
    sed '/^```/,/^```/d' "$1"
}

# anchors PAGE: its headings, as GitHub spells them in a link.
anchors() {
    without_code_blocks "$1" | LC_ALL=C.UTF-8 sed -nE '/^#+ / { s///; s/[^[:alnum:] _-]//g; y/ /-/; s/.*/\L&/p }'
}

# broken_links PAGE...
broken_links() {
    local page link file
    declare -A known
    for page; do
        for link in $(without_code_blocks "$page" | grep -oP '\]\(\K(?!https?:)[^)]+'); do
            file=$page
            [[ $link == \#* ]] || file=${page%/*}/${link%%#*}
            if [ ! -e "$file" ]; then
                echo "$page: $link"
            elif [[ $link == *\#* ]]; then
                [ -n "${known[$file]-}" ] || known[$file]=$'\n'$(anchors "$file")$'\n'
                [[ ${known[$file]} == *$'\n'"${link#*#}"$'\n'* ]] || echo "$page: $link"
            fi
        done
    done
}

printf '%s\n' '## The Γ-tree, again' '[a](#the-γ-tree-again) [b](a.md#absent) [c](absent.md)' >a.md
expect_output "a page with two broken links" $'./a.md: a.md#absent\n./a.md: absent.md' broken_links ./a.md

cd "$SOURCE_ROOT" || exit
expect_output "broken links" "" broken_links ./README.md docs/*.md
grep -rIohE 'docs/[a-z0-9-]+\.md' debian fs index tests tools | sort -u | while read -r page; do
    [ -e "$page" ] || fail "the source names $page, which does not exist"
done
