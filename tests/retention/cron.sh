#!/bin/bash
# What a nightly job asks of add: a time, a dump on stdin, a file of exclusions, silence, and JSON.
# shellcheck source=tests/retention/helpers.sh
source "$(dirname "$(readlink -f "$0")")/helpers.sh"

mkdir -p site/{cache,'old logs',disk}
touch site/{app.conf,a.o,'#draft#',é.tmp,cache/page,'old logs'/1}

# ---- --time, --json and snapshots ----

gammafs add i.gamma site --as first --time 2026-03-01T03:15+01:00 --json >result 2>said
expect_equal 'beside the JSON' '' "$(cat said)"
expect_output 'the result' "i.gamma 6 0 $(stat -c %s i.gamma)" jq -r '"\(.image) \(.files) \(.bytes) \(.image_bytes)"' result
expect_equal 'its time and cost' "2026-03-01T02:15:00+00:00 $(jq .added_bytes result)" \
    "$(gammafs snapshots --cost i.gamma | cut -f2,8 | xargs)"
expect_output 'the first cost has its parity' true jq '.image_bytes - .added_bytes < 1000' result
touch -d 2001-01-01 site
started=$(date +%s)
gammafs add -q i.gamma site --as now
(($(date -d "$(gammafs snapshots i.gamma --snapshots now | cut -f2)" +%s) >= started - 1)) || fail 'the default is not now'
expect_failure 2 'no date of ISO 8601' gammafs add i.gamma site --as bad --time 01/02/2026

# ---- --stdin-name ----

seq 50000 | expect_silence gammafs add -q i.gamma - --as $'db\t1' --stdin-name dump.sql --time 2026-03-02
gammafs cat i.gamma $'db\t1/dump.sql' | cmp - <(seq 50000)
seq 9 | gzip | expect_silence gammafs add -q i.gamma - --as packed --stdin-name dump.sql.gz --decompress
expect_output 'a compressed dump' "$(seq 9)" gammafs cat i.gamma packed/dump.sql
cp i.gamma before
expect_failure 1 'it is empty' gammafs add i.gamma - --as empty --stdin-name dump.sql </dev/null
expect_failure 2 'without a slash' gammafs add i.gamma - --as slash --stdin-name a/b <before
expect_failure 2 'needs - as the only source' gammafs add i.gamma site --as other --stdin-name a
cmp before i.gamma

# ---- --exclude-from ----

printf '%s\n' '*.o' '# Editors' '#*#' '' 'old logs/' './cache' 'é.tmp' >clean
tar -cf - -X <(sed 's,/$,,' clean) -C site . | tar -t --quoting-style=literal | sed 's,^\./,,; s,/$,,; /^$/d' | sort >expected
expect_equal 'what tar stores' 'app.conf disk' "$(xargs <expected)"
{ printf '\xEF\xBB\xBF' && sed 's/$/\r/' clean; } >windows
iconv -f UTF-8 -t UTF-16 clean >notepad
sed 's/.*/  &\t /' clean | head -c -1 >indented
tr '\n' '\r' <clean >mac
for list in clean windows notepad indented mac; do
    gammafs pack site --exclude-from $list -o $list.gamma 2>log
    gammafs ls -R $list.gamma | diff expected - || fail "other files with $list"
done
gammafs verify clean.gamma --against site --exclude-from - <clean >log 2>&1
for line in '!keep.o' '- cache' '"old logs"' 'cache\page'; do
    printf '*.o\n%s\n' "$line" >foreign
    expect_failure 1 'foreign:2: ' gammafs add i.gamma site --as foreign --exclude-from foreign
done
expect_failure 1 'missing: No such file' gammafs add i.gamma site --exclude-from missing
expect_failure 2 'cannot be both' gammafs add i.gamma - --as both --exclude-from - <clean

# ---- --one-file-system and -q ----

mount_at clean.gamma site/disk
gammafs add i.gamma site --as local --one-file-system 2>said
grep -q 'site/disk: on another file system' said || fail "no notice: $(cat said)"
expect_output 'the mount point' '' gammafs ls i.gamma local/disk
gammafs verify i.gamma --against site --as local --one-file-system >log 2>&1
expect_silence gammafs add -q i.gamma site --as quiet --one-file-system --exclude no/where --ignore-zeros
ln -s nowhere site/dangling
gammafs add -q i.gamma site --as lacking -L --skip-unreadable 2>said
grep -q 'site/dangling: .* it is left out' said || fail "-q hides an omission: $(cat said)"
gammafs cat i.gamma lacking/disk/app.conf
