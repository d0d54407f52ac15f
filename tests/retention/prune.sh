#!/bin/bash
# What prune drops and refuses, and what snapshots lists.
golden=$(realpath "$(dirname "$0")/../trust/golden")
# shellcheck source=tests/source/git/helpers.sh
source "$(dirname "$(readlink -f "$0")")/../source/git/helpers.sh"
export TZ=UTC

for day in 1 2 3; do
    for series in db site; do
        mkdir -p nights/$series-$day
        echo "$series of day $day" >nights/$series-$day/file
    done
    touch -d "2026-03-0$day 03:00" nights/db-$day
    touch -d "2026-03-0$day 04:00" nights/site-$day
done
echo 'read me' >nights/README
ln -s site-3 nights/current
gammafs pack nights -o all.gamma 2>log
cp all.gamma i.gamma

# ---- snapshots ----

expect_output 'a period' $'db-2\t2026-03-02T03:00:00+00:00\t1\t12\t-\t-\t-\nsite-2\t2026-03-02T04:00:00+00:00\t1\t14\t-\t-\t-' \
    gammafs snapshots i.gamma --since 2026-03-02 --until 2026-03-02
TZ=Asia/Kolkata expect_output 'an object' \
    '{"name":"db-1","time":"2026-03-01T08:30:00+05:30","files":1,"bytes":12,"author":null,"refs":[],"subject":null,"added_bytes":null}' \
    gammafs snapshots i.gamma --json --snapshots db-1
git init -q repo
echo 1 >repo/file
git -C repo add file
git -C repo commit -qm $'a\ttab' --author 'A. Author <a@example.org>'
gammafs pack --git repo --commits -o git.gamma 2>log
expect_equal 'a commit' "$(git -C repo log --date=iso-strict-local --format='%cd%x091%x092%x09%an <%ae>%x09HEAD, main%x09a\ttab')" \
    "$(gammafs snapshots git.gamma | cut -f2-)"

# ---- prune ----

for rules in '' '--keep-last 0' '--keep-within 0d'; do
    # shellcheck disable=SC2086 # The rules are several words.
    expect_failure 2 'refuses to drop them all' gammafs prune i.gamma $rules
done
expect_failure 2 'years, months, days or hours' gammafs prune i.gamma --keep-within 2w
expect_failure 2 'needs a number' gammafs prune i.gamma --keep-daily x
expect_failure 1 "no snapshot fits 'web-*'" gammafs prune i.gamma --keep-last 1 --snapshots 'web-*'
# shellcheck disable=SC2016 # The inner shell expands it.
expect_failure 1 'cannot write the output' bash -c 'exec "$GAMMAFS" prune i.gamma --keep-last 1 >/dev/full'

# The rules count all series together, as restic does within a group. The newer README is no night.
gammafs prune i.gamma -n --keep-daily 2 >verdicts 2>said
expect_equal 'kept' 'README current site-2 site-3' "$(sed -n 's/^keep\t//p' verdicts | xargs)"
grep -q 'no snapshot named like db-3 is kept' said || fail "no word on the lost series: $(cat said)"
gammafs prune i.gamma -q --keep-last unlimited
cmp all.gamma i.gamma

expect_output 'one series' $'drop\tdb-1\nkeep\tdb-2\nkeep\tdb-3' gammafs prune i.gamma --keep-daily 2 --snapshots 'db-*'
expect_equal 'quietly' '' "$(gammafs prune i.gamma -q --keep-last 1 --snapshots 'site-*' 2>&1)"
expect_equal 'what is left' 'README current db-2 db-3 site-3' "$(gammafs ls i.gamma | xargs)"
gammafs compact -q i.gamma
rm -r nights/{db-1,site-1,site-2}
gammafs extract i.gamma out
diff -r nights out

# Of equal times the one that was added last is the newest, whatever its name. So is a file that add stored.
for name in b c a; do
    gammafs add -q equal.gamma nights/site-3 --as $name --time 2026-03-01
done
expect_output 'equal times' $'keep\ta\ndrop\tb\ndrop\tc' gammafs prune -n equal.gamma --keep-last 1
gammafs add -q equal.gamma nights/README --time 2026-02-01
expect_output 'an added file' $'drop\tREADME' grep README <(gammafs prune -n equal.gamma --keep-last 3)

# Nights that were packed, or added by release 2.0, have only the mtime of their folder.
mkdir -p packed/{1,2,3}
touch -d 2026-03-01 packed/*
gammafs pack packed -o packed.gamma 2>log
expect_failure 0 '1 and 2 count as equally old' gammafs prune -n -q packed.gamma --keep-daily 7
expect_equal 'equal mtimes by --keep-last' '' "$(gammafs prune -q packed.gamma --keep-last 2 2>&1)"
expect_equal 'equal times from add' '' "$(gammafs prune -q equal.gamma --keep-daily 7 2>&1)"

# An image of format 1 goes by its mtimes, and keeps what stays.
cp "$golden/added.gamma" old.gamma
chmod u+w old.gamma
gammafs extract old.gamma before
gammafs prune old.gamma --keep-last 1 --snapshots 'v[12]' >verdicts 2>log
expect_equal 'verdicts on format 1' $'drop\tv1\nkeep\tv2' "$(cat verdicts)"
rm -rf before/v1
gammafs extract old.gamma after
diff <(cd before && find . -type f -exec md5sum {} + | sort) <(cd after && find . -type f -exec md5sum {} + | sort)
