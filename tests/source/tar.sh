#!/bin/bash
# What a tar can hold beside plain members: it is kept as tar keeps it, or else named.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"
# shellcheck source=tests/source/trees.sh
. "$here/trees.sh"
# shellcheck source=tests/source/craft.sh
. "$here/craft.sh"
umask 022

# ---- What follows the archive, and what only looks like one ----

echo one >one && echo two >two
tar -cf one.tar one && tar -cf two.tar two
gzip -k one.tar two.tar
cat one.tar.gz two.tar.gz >joined.tgz
expect_omission lacks "after the archive's end marker" joined.tgz
head -c 5000 /dev/zero | cat one.tar - >padded.tar
expect_whole padded.tar
for compressor in lz4 'xz --format=lzma'; do
    { $compressor <one.tar && head -c 100 /dev/zero; } >stream
    expect_whole stream
    echo more >>stream
    expect_omission lacks 'after the end of the compressed stream' stream
done
{ zstd <one.tar && bytes 4:0x184D2A51 4:5 && echo note; } >skippable.tar.zst
expect_omission lacks 'skippable zstd frame' skippable.tar.zst
{ bytes 4:0x10088B1F 4:0 2:0 && printf 'remark\0' && gzip <one.tar | tail -c +11; } >remark.tgz
expect_omission except 'the comment of a gzip header' remark.tgz

for zeros in 512 1024 32768; do
    head -c $zeros /dev/zero | cat - one.tar >late.tar
    expect_refusal 'late.tar: not a tar or zip archive: it starts with zeros' late.tar
done
expect_refusal 'it starts with zeros' - < <(gzip <late.tar)
truncate -s 1M blank.tar
expect_refusal 'it starts with zeros' blank.tar
tar -czf empty.tgz -T /dev/null
expect_whole empty.tgz

# ---- Repeated members ----

{ tar_member 0 file old && tar_member 0 file new && tar_end; } >a.tar
expect_omission lacks 'file: an earlier member of this name' a.tar
{ tar_member 2 link '' old && tar_member 2 link '' new && tar_end; } >a.tar
expect_omission lacks 'link: an earlier member of this name' a.tar
{ tar_member 0 file old && tar_member 1 link '' file && tar_member 0 file new && tar_end; } >a.tar
expect_omission except 'file: the metadata of an earlier member' a.tar
{ tar_member 5 folder '' && pax_header x uid=7 && tar_member 5 folder '' && tar_end; } >a.tar
expect_omission except 'folder: the metadata of an earlier member' a.tar
{ tar_member 0 d/file same && tar_member 0 d/file same && tar_member 5 d '' && tar_end; } >a.tar
expect_whole a.tar

# ---- Unusual members ----

{ tar_member Q odd text && tar_end; } >a.tar
expect_omission except "odd: stored as a regular file; its type 'Q'" a.tar
expect_output 'an unknown type' text cat actual/odd
for type in 0 5; do
    { tar_member $type folder/ hidden && tar_end; } >a.tar
    expect_omission lacks 'folder/: its data is left out' a.tar
done
{ tar_member 0 file text && tar_member 1 link '' file 4 && tar_member 5 d '' '' 4096 && tar_end; } >a.tar
expect_whole a.tar
{ pax_header x uid=0 && tar_member 0 file text && tar_member 1 link text file; } >start
{ cat start && tar_end; } >a.tar
expect_whole a.tar
{ cat start && tar_member 1 other else file && tar_end; } >a.tar
expect_omission lacks 'other: its data is left out' a.tar
{ tar_member M file rest && tar_end; } >a.tar
expect_refusal 'file: it continues a file of another volume' a.tar
{ pax_header x path=lost && tar_end; } >a.tar
expect_refusal 'a.tar: truncated or corrupt archive' a.tar
{ tar_member x pax '99 path=short' && tar_member 0 file text && tar_end; } >a.tar
expect_refusal 'a malformed pax header' a.tar
{ pax_header x GNU.sparse.size=9 GNU.sparse.map=0,2 && tar_member 0 file text && tar_end; } >a.tar
expect_refusal 'file: its sparse map is corrupt' a.tar

mkdir folder && touch folder/{a,b}
tar --label=Monday --listed-incremental=snapshot -cf a.tar folder
expect_omission except 'Monday: this volume label' a.tar
expect_verdict except 'folder/: its listing for incremental backups' a.tar
{
    pax_header g comment=note
    for name in folder/ a b; do pax_header x VENDOR.key=value && tar_member 0 $name ''; done
    tar_end
} >a.tar
expect_omission except "global header: the pax keyword 'comment'" a.tar
expect_verdict except "folder/: the pax keyword 'VENDOR.key' is left out (and 2 more like it)" a.tar
tar -P -cf a.tar "$PWD/one"
expect_omission except "absolute names lose their leading '/'" a.tar

# ---- Global headers and times ----

{
    pax_header g mtime=5.5 uid=12 gid=34 && tar_member 0 first 1
    pax_header x mtime=-1.75 gid=56 && tar_member 0 second 2
    pax_header x mtime=-0.0000000001 && tar_member 0 third 3
    pax_header g mtime=-86400 && tar_member 0 fourth 4
    tar_end
} >a.tar
expect_as_tar a.tar
expect_verdict equal '' a.tar
expect_output 'a time before 1970' '1969-12-31 23:59:58.250000000 +0000' env TZ=UTC stat -c %y actual/second
{ pax_header x uid=4294967296 mtime=soon && tar_member 0 file 1 && tar_end; } >a.tar
expect_omission except 'a uid that is no number of 32 bits' a.tar
expect_verdict except 'a malformed mtime' a.tar

# ---- Extended attributes and access control lists ----

{
    pax_header x 'SCHILY.xattr.user.a%3Db%25c%20d=gnu' && tar_member 0 gnu ''
    pax_header x 'LIBARCHIVE.xattr.user.a%20b=YnNkIQ' 'SCHILY.xattr.user.a%20b=bsd!' && tar_member 0 bsd ''
    tar_end
} >a.tar
expect_whole a.tar
expect_output "GNU tar's escapes" $'# file: actual/gnu\nuser.a\\075b%c%20d="gnu"' getfattr -d actual/gnu
expect_output "bsdtar's escapes" $'# file: actual/bsd\nuser.a b="bsd!"' getfattr -d actual/bsd

{
    pax_header x $'SCHILY.acl.access=user::rw-\nuser:4321:rwx\nuser:1234:r--\ngroup::r--\nmask::rw-\nother::---\n'
    tar_member 0 listed ''
    pax_header x SCHILY.acl.access=user::rw-,group::r--,other::r-- && tar_member 0 minimal ''
    pax_header x SCHILY.acl.access=user::rwx,group::r-x,other::r-x \
        SCHILY.acl.default=user::rwx,group::r-x,group:77:-w-,mask::rwx,other::--x
    tar_member 5 folder ''
    tar_end
} >a.tar
expect_as_tar a.tar '%y %m'
expect_same_xattrs expected actual
expect_verdict equal '' a.tar
list=$(getfattr --only-values -n system.posix_acl_access expected/listed | cksum)
{ pax_header x SCHILY.acl.access=user::rw-,group::r--,other::---,user:a:rwx:4321,user:b:r--:1234,mask::rw- &&
    tar_member 0 listed '' && tar_end; } >a.tar
expect_whole a.tar
getfattr --only-values -n system.posix_acl_access actual/listed | expect_output 'names with numbers' "$list" cksum
{ pax_header x SCHILY.acl.access=user::rw-,user:someone:rwx,group::r--,mask::rwx,other::--- &&
    tar_member 0 named '' && tar_end; } >a.tar
expect_omission except 'named: an access control list without numeric users' a.tar
