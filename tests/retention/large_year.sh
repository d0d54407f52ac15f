#!/bin/bash
# A year of nights with retention under one following mount. At its end every kept night equals its
# source, and neither the image nor the mount has grown with the nights that are gone.
project=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/retention/helpers.sh
source "$(dirname "$(readlink -f "$0")")/helpers.sh"
export TZ=Europe/Berlin
RANDOM=365

# The site is this project's source, with a dump whose rows change and a new log each night.
mkdir site nights
cp -a "$project"/{index,docs,tests} site/
ln site/docs/commands.md site/linked.md
ln -s docs/mount.md site/symlink
mapfile -t pages < <(find site -name '*.[ch]' | sort)
awk 'BEGIN { for (srand(1); row++ < 20000;) printf "INSERT INTO orders VALUES (%d, %d);\n", row, rand() * 1e9 }' >site/dump.sql

live_a_day() {
    local count
    for count in 1 2 3; do
        echo "/* changed in $1, edit $count */" >>"${pages[RANDOM % ${#pages[@]}]}"
    done
    awk -v seed=$RANDOM 'BEGIN { srand(seed) } rand() < 0.005 { $NF = int(rand() * 1e9) ");" } { print }
        END { while (row++ < 50) printf "INSERT INTO orders VALUES (%d, %d);\n", NR + row, rand() * 1e9 }' \
        site/dump.sql >dump.sql
    mv dump.sql site/
    rm -f site/*.log
    awk -v seed=$RANDOM -v day="$1" 'BEGIN { for (srand(seed); line++ < 3000;)
        printf "%s 10.0.%d.%d GET /page/%d\n", day, rand() * 256, rand() * 256, rand() * 1e5 }' >"site/$1.log"
}

# The mount needs the current state, and an older one once the night of the open log is dropped.
has_only_needed_states() {
    local needed=2
    [ ! -e mnt/2026-01-01 ] || needed=1
    [ -n "$(find "/proc/$daemon/fd" -lname '*i.gamma' 2>/dev/null)" ] &&
        (($(find "/proc/$daemon/fd" -lname '*i.gamma*' 2>/dev/null | wc -l) == needed))
}

compactions=0
text_bytes=0
kilobytes=()
for ((night = 0; night < 365; night++)); do
    day=$(date -d "2026-01-01 12:00 $night days" +%F)
    live_a_day "$day"
    describe site >"nights/$day"
    gammafs add -q i.gamma site --as "$day" --time "${day}T03:15" --quick
    gammafs prune i.gamma --keep-daily 7 --keep-weekly 4 --keep-monthly 12 >verdicts 2>said || fail "$(cat said)"
    # Only a compaction shortens the text.
    before=$text_bytes text_bytes=$(figure i.gamma text_bytes)
    compactions=$((compactions + (text_bytes < before)))
    if ((night == 0)); then
        serve_at i.gamma mnt -o follow
        exec {first_log}<"mnt/$day/$day.log"
        cp "site/$day.log" first.log
    fi
    eventually "the mount shows $day" shows mnt "$(sed -n 's/^keep\t//p' verdicts)"
    # A search that meets a compaction would keep its state open, with all that it has cached.
    eventually "the mount closes the states before $day" has_only_needed_states
    # Nothing has read the new state yet, so its caches are empty, and only a leak can add up.
    ((night % 60 != 4)) || kilobytes+=("$(resident_kilobytes)")
    cmp site/dump.sql "mnt/$day/dump.sql"
    expect_output "hits in the log of $day" 3000 cat "mnt/.search/$day 10/.count"
done
echo "$compactions compactions; kB of the mount with empty caches, every 60 nights: ${kilobytes[*]}"
# The heaps of the threads that libfuse starts over time take about 2 MB.
is_sanitized || ((kilobytes[-1] - kilobytes[1] < 4000)) || fail 'the mount grows with the nights'

# 2026-12-31 is a Thursday.
expect_equal 'the kept nights' \
    "$(printf '2026-%s\n' 01-31 02-28 03-31 04-30 05-31 06-30 07-31 08-31 09-30 10-31 11-30 12-{13,20} 12-{25..31})" "$(ls mnt)"
for day in mnt/*; do
    describe "$day" | cmp - "nights/${day#mnt/}" || fail "$day differs from its source"
done
cmp first.log - <&"$first_log" || fail 'a file that stayed open for a year has changed'
exec {first_log}<&-
gammafs verify i.gamma --against site --as 2026-12-31

is_free_of_old_images() {
    [ -z "$(find "/proc/$daemon/fd" -lname '*i.gamma (deleted)')" ]
}
eventually 'the mount closes the images that were replaced' is_free_of_old_images
stop_serving mnt

before=$(stat -c %s i.gamma)
gammafs compact -q i.gamma
echo "the image has $before bytes, and $(stat -c %s i.gamma) once it is compacted"
((compactions > 0 && compactions < 40 && 10 * before < 17 * $(stat -c %s i.gamma))) || fail 'compactions come at the wrong times'
