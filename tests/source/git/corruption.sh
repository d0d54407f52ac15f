#!/bin/bash
# A corrupt, missing or malformed object is an error that names it, and never a hang.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"

git init -q sound
mkdir sound/folder
seq 1000 >sound/folder/small
seq 300000 >sound/large
seq 9 | gzip >sound/data.gz
ln -s folder sound/link
release sound v1
git -C sound tag -a -m annotated annotated
echo other >sound/folder/other
seq 300001 >sound/large
seq 8 | gzip >sound/data.gz
release sound v2
git -C sound tag -a -m annotated annotated2

# loose_file REVISION
loose_file() {
    git -C sound rev-parse "$1" | sed 's|..|repo/.git/objects/&/|'
}

fresh_copy() {
    rm -rf repo && cp -a sound repo && chmod -R u+w repo
}

# One object stands under another's name. Only the hash can tell.
while read -r victim impostor subject; do
    fresh_copy
    cp "$(loose_file "$impostor")" "$(loose_file "$victim")"
    expect_refusal "$subject: object hash mismatch ($(git -C sound rev-parse "$victim"))" \
        --git repo --tags=annotated --decompress
    rm "$(loose_file "$victim")"
    expect_refusal "repo: " --git repo --tags=annotated
    grep -qF "$(git -C sound rev-parse "$victim")" .stderr || fail "$victim is not named"
done <<'END'
v1:folder/small v2:folder/other annotated/folder/small
v1:large v2:large annotated/large
v1:data.gz v2:data.gz annotated/data.gz
v1:link v2:version annotated/link
v1:folder v2:folder annotated/folder
v1 v2 annotated
annotated annotated2 annotated
END

# Writes stdin, of fewer than 256 bytes, as a zlib stream of one stored block.
deflate() {
    local bytes byte low=1 high=0
    read -ra bytes -d '' < <(od -An -v -tu1) || true
    for byte in "${bytes[@]}"; do high=$(((high + (low = (low + byte) % 65521)) % 65521)); done
    printf '%b' "$(printf '\\x%02x' 120 1 1 ${#bytes[@]} 0 $((255 - ${#bytes[@]})) 255 \
        "${bytes[@]}" $((high >> 8)) $((high & 255)) $((low >> 8)) $((low & 255)))"
}

# The last blob to be read has another length than its header says.
fresh_copy
printf 'blob 3\0v1\n' | deflate >"$(loose_file v1:version)"
unpack --git repo v1
for object in 'blob 99\0v1\n' 'blob 99999999999\0v1\n' 'blob 3\0v1\nmore' 'blob 0\0'; do
    printf '%b' "$object" | deflate >"$(loose_file v1:version)"
    expect_refusal 'repo: v1/version: ' --git repo v1
done

fresh_copy
truncate -s -20 "$(loose_file v1:large)"
expect_refusal 'repo: v1/large: ' --git repo v1
fresh_copy
git -C repo repack -adq
chmod u+w repo/.git/objects/pack/*.pack
flip repo/.git/objects/pack/*.pack 200000
expect_refusal '/large: ' --git repo --tags

# Objects that have the right names and make no sense. Newer versions of git check what they write.
fresh_copy
write_object() {
    printf '%b' "$2" | git -C repo hash-object -w --literally -t "$1" --stdin
}
raw_name() {
    git -C repo rev-parse "$1" | sed 's/../\\x&/g'
}
file=$(raw_name v1:version)
for tree in 'x' '100644 name' '100644 name\0short' "100644 \\0$file" "9 name\\0$file"; do
    expect_refusal 'is malformed' --git repo "$(write_object tree "$tree")"
done
expect_refusal 'is malformed' --git repo "$(write_object commit 'no tree')"
expect_refusal 'is malformed' --git repo "$(write_object tag 'object 12')"
expect_refusal 'is a blob, not a tree' --git repo "$(write_object tree "40000 a\\0$file")"
expect_refusal 'is a tree, not a blob' --git repo \
    "$(write_object tree "100644 a\\0$(raw_name v1:folder)")"
expect_refusal 'this name twice' --git repo "$(write_object tree "100644 a\\0${file}100755 a\\0$file")"
expect_refusal "a symlink's target" --git repo "$(write_object tree "120000 a\\0$(raw_name v1:large)")"

# Modes that only old tools wrote.
tree=$(write_object tree "100664 a\\0${file}100744 b\\0${file}100611 c\\0$file")
unpack --git repo "$tree"
expect_equal 'odd modes' "$(git -C repo ls-tree "$tree" | cut -c4-6 | xargs)" \
    "$(stat -c %a actual/*/[abc] | xargs)"

# Replace refs can make a tag or a tree hold itself.
git -C repo -c advice.nestedTag=false tag -a -m loop loop annotated
git -C repo replace annotated loop
expect_refusal 'tags of tags' --git repo annotated
git -C repo replace v1:folder 'v1^{tree}'
expect_refusal 'at most 4096 components' --git repo v1
