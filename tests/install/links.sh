#!/bin/bash
# Every link of the manual leads to a file and a heading, every source path that a page names
# exists, and so does every page that the source names.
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

tree=$PWD/tree
(cd "$SOURCE_ROOT" &&
    find .ci debian fs index tests tools -printf '/%p\n' -type d -printf '/%p/\n') >"$tree"
folders=$(sed -nE 's|.*/([^/]+)/$|\1|p' "$tree" | sort -u | paste -sd '|')

# source_paths PAGE: most pages name users' files too, so a source path must start with a folder of
# the source, or end as a source file does. On the two pages about the source, any start will do.
# shellcheck disable=SC2016 # The backquotes are Markdown's.
source_paths() {
    local start="($folders)"
    [[ $1 != */@(architecture|design).md ]] || start='[\w.]+'
    without_code_blocks "$1" | grep -oP '`[^`]+`' |
        sed 's/`//g; s/ .*//; s/version_N/version_2/' |
        grep -xP "$start/[\w./-]*|[a-z][\w/-]*\.(c|h|sh|awk|build)"
}

# missing_paths PAGE...: a page may leave out the first folders of a path.
missing_paths() {
    local page
    for page; do
        awk -v page="$page" '
            NR == FNR {
                while (sub(/^[^\/]*\//, ""))
                    ends[$0] = 1
                next
            }
            !($0 in ends) { print page ": " $0 }' "$tree" <(source_paths "$page")
    done
}

printf '%s\n' '## The Γ-tree, again' '[a](#the-γ-tree-again) [b](a.md#absent) [c](absent.md)' >a.md
expect_output "a page with two broken links" $'./a.md: a.md#absent\n./a.md: absent.md' broken_links ./a.md

cat >b.md <<'END'
`view/view.h` `view/absent.c` `iew.h` `tools/absent --help` `tools/` `releases/`
END
cat >design.md <<'END'
`query/match/` `absent/`
END
expect_output "two pages with wrong paths" \
    $'./b.md: view/absent.c\n./b.md: iew.h\n./b.md: tools/absent\n./design.md: absent/' \
    missing_paths ./b.md ./design.md

cd "$SOURCE_ROOT" || exit
expect_output "broken links" "" broken_links ./README.md docs/*.md
expect_output "source paths that do not exist" "" missing_paths ./README.md docs/*.md
grep -rIohE 'docs/[a-z0-9-]+\.md' debian fs index tests tools | sort -u | while read -r page; do
    [ -e "$page" ] || fail "the source names $page, which does not exist"
done
