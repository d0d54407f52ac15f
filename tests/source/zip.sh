#!/bin/bash
# Zips from other systems and writers: names, methods, and bytes that belong to no member.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"
# shellcheck source=tests/source/trees.sh
. "$here/trees.sh"
# shellcheck source=tests/source/craft.sh
. "$here/craft.sh"
umask 022

echo text >text
: >empty

# ---- Names ----

# unicode_path NAME UNICODE_NAME: writes the extra field to the file `field`.
unicode_path() {
    printf %s "$1" >name
    { bytes 2:0x7075 2:$((5 + ${#2})) 1:1 "4:$(crc name)" && printf %s "$2"; } >field
}

zip_begin
flags=0x800 zip_member 'marked\café' text
zip_member 'unmarked\café' text
zip_member $'code-page\\caf\x82 \xe1\xc4' text
unicode_path 'field\?' 'field\я' && extra=field zip_member 'field\?' text
unicode_path 'before' 'stale' && extra=field zip_member 'renamed' text
zip_member $'folder\\' empty
zip_member 'mixed/back\slash' text
host=3 zip_member $'unix\\\x82' text
zip_end names.zip
expect_whole names.zip
printf '%s\n' 'code-page d' 'code-page/café ß─ f' 'field d' 'field/я f' 'folder d' 'marked d' \
    'marked/café f' 'mixed d' 'mixed/back\slash f' 'renamed f' $'unix\\\x82 f' 'unmarked d' \
    'unmarked/café f' >wanted
describe actual %y | diff -a wanted -

# Every character of the code page, against iconv.
zip_begin
for start in 128 192; do
    mapfile -t codes < <(seq -f 1:%g $start $((start + 63)))
    name=$(bytes "${codes[@]}")
    zip_member "$name" empty
    iconv -f IBM437 -t UTF-8 <<<"$name"
done >wanted
zip_end page.zip
unpack page.zip
gammafs ls packed.gamma | sort | diff -a <(sort wanted) -
grep -q 'page.zip: .*code page 437.*--name-encoding' pack.log || fail "no hint: $(<pack.log)"

# Each of these words has a character whose second byte is that of the backslash.
for sample in cp932:予定表 shift_jis:ｿ表示 gbk:運輸乗 big5:許功蓋; do
    encoding=${sample%:*} word=${sample#*:}
    name=$(iconv -f UTF-8 -t "$encoding" <<<"$word")
    zip_begin && zip_member "$name" text && zip_member "in\\$name.txt" text
    host=3 zip_member "unix/$name" text && flags=0x800 zip_member é text && zip_end a.zip
    expect_whole a.zip
    garbled=$(iconv -f CP437 -t UTF-8 <<<"$name")
    for path in "$garbled" "in/$garbled.txt" "unix/$name" é; do cmp text "actual/$path"; done
    expect_whole a.zip --name-encoding "$encoding"
    for path in "$word" "in/$word.txt" "unix/$word" é; do cmp text "actual/$path"; done
done
expect_refusal 'this name is not in ascii' a.zip --name-encoding ascii
for encoding in klingon '' utf-16; do
    gammafs pack a.zip --name-encoding "$encoding" -o refused.gamma 2>pack.log && fail "took '$encoding'"
    grep -q 'zip names' pack.log || fail "--name-encoding '$encoding': $(<pack.log)"
done
# These bytes of Shift-JIS are also UTF-8.
zip_begin && zip_member $'\xe3\x81\x95\\' text && zip_end a.zip
expect_whole a.zip
zip_begin && zip_member $'caf\x82\\menu' text && zip_end a.zip
unpack a.zip --name-encoding cp437
cmp text actual/café/menu
zip_begin && zip_member menu text && zip_end a.zip
unpack a.zip --name-encoding cp932
grep -q -e '--name-encoding has no effect' pack.log || fail "no notice: $(<pack.log)"

# ---- Methods ----

# More than one buffer of output from the last bytes of input.
head -c 1500000 /dev/zero | cat text - >long
zip_begin
for file in empty long; do
    gzip <$file | tail -c +11 | head -c -8 >data
    method=8 compressed=data zip_member deflate-$file $file
    xz -0 --format=lzma <$file >stream
    { bytes 2:0x0409 2:5 && head -c 5 stream && tail -c +14 stream; } >data
    method=14 flags=2 compressed=data zip_member lzma-$file $file
    for codec in 12:bzip2 93:zstd 95:xz; do
        ${codec#*:} -1 <$file >data
        method=${codec%:*} compressed=data zip_member "${codec#*:}-$file" $file
    done
done
{ bytes 1:0 2:5 2:~5 && cat text && bytes 1:3 1:0; } >data
method=8 compressed=data zip_member deflate-text text
zip_end methods.zip
expect_whole methods.zip
for name in {deflate,lzma,bzip2,zstd,xz}-{empty,long} deflate-text; do
    cmp "${name#*-}" "actual/$name"
done
zip_begin && method=9 zip_member file text && zip_end a.zip
expect_refusal 'file: compression method 9 (Deflate64) is not supported' a.zip
zip_begin && compressed=long zip_member file text && zip_end a.zip
expect_refusal 'file: it does not have its stated size' a.zip

# ---- The end of the archive ----

zip_begin && zip_end empty.zip
expect_whole empty.zip
zip_begin && zip_member file text && zip_end plain.zip
{ cat empty.zip && head -c 65513 /dev/zero | tr '\0' c; } >comment
zip_end a.zip comment
expect_omission except "the archive's comment" a.zip
cmp text actual/file
zip -q -fz wide.zip text
expect_whole wide.zip
zip -q - text long | cat >streamed.zip
expect_whole streamed.zip
zip -q piped.zip - <text
expect_whole piped.zip
cmp text actual/-
head -c 1000 /dev/zero | cat plain.zip - >a.zip
expect_whole a.zip

# ---- Bytes of no member ----

for archive in wide.zip plain.zip; do
    cat text $archive >a.zip
    expect_omission lacks 'no member is left out (length 5 at offset 0)' a.zip
done
# A self-extracting zip has offsets that count the program.
cat long plain.zip >a.zip && zip -qA a.zip
expect_omission lacks '(length 1500005 at offset 0)' a.zip
cat plain.zip text >a.zip
expect_omission lacks "(length 5 at offset $(stat -c %s plain.zip))" a.zip
cat plain.zip plain.zip >a.zip
expect_omission lacks "(length $(stat -c %s plain.zip) at offset 0)" a.zip
zip_begin && zip_member a text && unlisted=1 zip_member b text && zip_member c text && zip_end a.zip
expect_omission lacks '(length 36 at offset 36)' a.zip
zip_begin && zip_member a text && cat text >>.members && zip_end a.zip
expect_omission lacks '(length 5 at offset 36)' a.zip
zip_begin && zip_member folder/ text && zip_end a.zip
expect_omission lacks 'folder/: its data is left out' a.zip
zip_begin && zip_member file text && zip_member file empty && zip_end a.zip
expect_omission lacks 'file: an earlier member of this name' a.zip

zip_begin && zip_member file text && cat .directory .directory >twice && mv twice .directory && zip_end a.zip
expect_refusal 'its members overlap' a.zip
zip_begin && zip_member inner.zip plain.zip && zip_end a.zip
truncate -s -10 a.zip
expect_refusal 'a.zip: truncated or corrupt zip archive' a.zip
expect_refusal 'a zip must be a regular file' - < <(cat plain.zip)

# ---- Metadata ----

bytes 2:0x4453 2:1 1:7 >field
zip_begin && remark=note extra=field attributes=2 zip_member file text && zip_end a.zip
expect_omission except 'file: its comment is left out' a.zip
expect_verdict except 'file: the extra field 0x4453 is left out' a.zip
expect_verdict except "file: the DOS attribute 'hidden'" a.zip
bytes 2:0x5455 2:5 1:1 4:-86400 >field
zip_begin && extra=field zip_member file text && zip_end a.zip
expect_whole a.zip
expect_output 'a time before 1970' -86400 stat -c %Y actual/file
touch -d @2300000000 text && zip -q late.zip text
unpack late.zip
expect_output 'a time after 2038' 2300000000 stat -c %Y actual/text
