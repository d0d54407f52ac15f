#!/bin/bash
# systemd accepts the units of docs/guide-archive.md, and their commands work. With the argument
# "encrypted", the image lies in each of the guide's two arrangements of gocryptfs in turn.
page=$(realpath "$(dirname "$0")/../../docs/guide-archive.md")
# shellcheck source=tests/retention/helpers.sh
source "$(dirname "$(readlink -f "$0")")/helpers.sh"
PATH=${GAMMAFS%/*}:$PATH

mkdir -p units srv/{site,backup,encrypted,vault} etc offsite
sed "s,/usr/bin/gammafs,$GAMMAFS," "$page" |
    awk '/^```/ { file = "" } sub(/^# \/etc\/systemd\/system\//, "") { file = "units/" $0; next } file { print >file }'
units=(units/*)
expect_equal 'units in the guide' 5 ${#units[@]}
# systemd-analyze only warns of a key that it does not know.
expect_silence systemd-analyze verify "${units[@]}"

# values UNIT KEY: as systemd would expand them, with the paths moved into the scratch folder.
values() {
    sed -n "s/^$2=//p" "units/$1" | sed "s/%%/%/g; s/\\$\\$/$/g; s,/srv/,$scratch/srv/,g; s,offsite:backup,offsite,"
}

# run_night DATE
run_night() {
    echo "$1" >>srv/site/page
    values archive.service ExecStart | sed "s/date +/date -d $1 +/" >commands
    expect_silence bash -e commands
}

live_two_nights() {
    echo '*.tmp' >srv/backup/excludes
    touch srv/site/left-out.tmp
    run_night 2026-03-01
    mount_at "$(values srv-archive.mount What)" "$(values srv-archive.mount Where)" -o "$(values srv-archive.mount Options)"
    run_night 2026-03-02
    eventually 'the mount shows the new night' test -d srv/archive/2026-03-02
    expect_output 'the latest night' page ls srv/archive/.at/latest/
    values archive-verify.service ExecStart | bash -e >log
    cmp {srv/backup,offsite}/nightly.gamma
    gammafs unmount srv/archive
}

if [ "${1-}" != encrypted ]; then
    live_two_nights
    exit
fi

echo password >etc/archive.password
mount_points+=("$scratch"/srv/{encrypted,backup} "$scratch/restored")
mkdir restored
for arrangement in '-reverse encrypted' '/srv/vault vault'; do
    read -r mark cipher <<<"$arrangement"
    grep "^gocryptfs .*$mark" "$page" | sed "s, /, $scratch/,g" | bash -e >log 2>&1 || fail "$(cat log)"
    live_two_nights
    gammafs compact -q srv/backup/nightly.gamma
    rsync -a "srv/$cipher/" "copy-$cipher"
    gocryptfs -q -passfile etc/archive.password "copy-$cipher" restored
    gammafs verify restored/nightly.gamma --against srv/site --as 2026-03-02 --exclude '*.tmp'
    fusermount3 -u restored
    [ "$cipher" = vault ] || { fusermount3 -u srv/encrypted && find srv/backup -mindepth 1 -delete; }
done
