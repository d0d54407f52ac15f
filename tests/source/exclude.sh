#!/bin/bash
# --exclude leaves out what GNU tar does, from a directory, an archive and a git revision.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/git/helpers.sh"

mkdir -p top/site/{a/b/site,b/a,'[ab]',site/a}
for folder in . a a/b a/b/site b b/a '[ab]' site site/a; do
    touch top/site/"$folder"/{x.o,y.c}
done
git init -q --bare repository
git -C repository --work-tree="$scratch/top/site" add -A
tree=$(git -C repository write-tree)
mkdir git && mv repository git/site
sources=(site ./site site/ "$scratch/top/site")

# Prints the files of the tar on stdin, without the first $1 bytes of their paths.
files_of_tar() {
    tar -Pt "${@:2}" | { grep -v '/$' || true; } | cut -c "$(($1 + 1))-" | sort
}

# expect_files WHAT EXPECTED FOLDER ARGUMENT...: what pack stores below FOLDER.
expect_files() {
    gammafs pack -o "$scratch/i.gamma" --force --level fast "${@:4}" 2>"$scratch/said"
    expect_equal "$1" "$2" "$(gammafs ls -Rp "$scratch/i.gamma" "$3" | { grep -v '/$' || true; } | sort)"
}

RANDOM=23
parts=(a b site '*' '**' '?' '[ab]' '\[ab]' 'a*' '*.o' y.c)
for ((round = 0; round < 24; round++)); do
    source=${sources[round % 4]}
    starts=('' "${source%/}/" '*/' site/)
    glob=${starts[RANDOM % 4]}${parts[RANDOM % 11]}
    if ((RANDOM % 2)) || [[ $glob != */* ]]; then glob+=/${parts[RANDOM % 11]}; fi
    top=${source%/}/
    what="--exclude '$glob' of $source"
    (cd top && tar -Pc --exclude "$glob" "$source") >kept.tar
    # Where tar stores nothing at all, gammafs does better.
    [ -n "$(tar -Ptf kept.tar)" ] || continue
    expected=$(files_of_tar ${#top} <kept.tar)
    # A leading ./ also stands for the top of the source.
    [[ $glob != ./* ]] || expected=$(comm -12 <(echo "$expected") \
        <(tar -cC top/site --exclude "$glob" . | files_of_tar 2))
    case $((round / 4 % 3)) in
    0) (cd top && expect_files "$what" "$expected" . "$source" --exclude "$glob") ;;
    1)
        [[ $source != /* ]] || { source=$scratch/git/site && glob=${glob/#$scratch\/top/$scratch/git}; }
        (cd git && expect_files "$what in git" "$expected" "$tree" --git "$source" "$tree" --exclude "$glob")
        ;;
    2)
        (cd top && tar -Pc "$source") >all.tar
        folder=${top#./}
        expect_files "$what in a tar" "$(files_of_tar ${#top} --exclude "$glob" <all.tar)" "${folder#/}" \
            all.tar --exclude "$glob"
        ;;
    esac
    compared=$((${compared:-0} + 1))
done
((compared >= 16)) || fail "only $compared globs were compared"

# A path that matches nothing is named, and one that another glob has matched too is not.
gammafs pack top/site -o i.gamma --force --exclude a --exclude site/a --exclude site/absent \
    --exclude '*.absent' --exclude '' 2>said
expect_equal notices "'site/absent' ''" "$(sed -n 's/.*--exclude \(.*\) has no effect.*/\1/p' said | paste -sd' ')"
expect_output verify 'i.gamma: OK, 8 files, equal to top/site' \
    gammafs verify i.gamma --against top/site --exclude a --exclude site/absent 2>said
grep -q "'site/absent' has no effect" said

expect_files 'one of several sources' $'a/x.o\na/y.c\nx.o\ny.c' b top/site/{a,b} --exclude site/a
expect_output 'the other source' b gammafs ls i.gamma
expect_files 'a glob that matches the source' $'x.o\ny.c' . top/site/a --exclude '*/[ab]'
grep -q 'only inside the source' said
