#!/bin/bash
# For random rules, prune keeps the snapshots that a plain oracle keeps, or those that restic keeps.
# Usage: rules.sh oracle|restic ROUNDS
# shellcheck source=tests/support/common.sh
source "$(dirname "$(readlink -f "$0")")/../support/common.sh"
judge=$1
RANDOM=26
export TZ=Europe/Berlin RESTIC_REPOSITORY=$scratch/restic RESTIC_PASSWORD=test RESTIC_CACHE_DIR=$scratch/cache
expect_equal 'the zone' CEST "$(date -d 2021-07-01 +%Z)"

# The times gather around both changes of daylight saving, and around a new year whose first days lie
# in week 53. Two are equal, and the clock of one ran ahead.
for centre in '2020-10-25 02:30 CEST' '2021-01-01 00:00' '2021-03-28 01:59'; do
    centre=$(date -d "$centre" +%s)
    echo "$centre"
    for spread in 2 2 2 30 30 200 200 9000; do
        echo $((centre + (RANDOM * 32768 + RANDOM) % (spread * 7200) - spread * 3600))
    done
done >moments
printf '%s\n' "$(sed -n 1p moments)" "$(date -d '2020-10-25 02:30 CET' +%s)" "$(date -d 2099-01-01 +%s)" >>moments

mkdir nights
[ "$judge" = oracle ] || restic -q init
number=0
while read -r moment; do
    number=$((number + 1))
    mkdir nights/$number
    touch -d "@$moment" nights/$number
    [ "$judge" = oracle ] || restic -q backup --time "$(date -d "@$moment" '+%F %T')" nights/1
done <moments
gammafs pack nights -o i.gamma 2>log
# restic takes no offset with --time, so it has put the hour that occurs twice where it chose.
if [ "$judge" = restic ]; then
    number=0
    rm -r nights
    restic snapshots --json | jq -r '.[].time' | while read -r moment; do
        number=$((number + 1))
        mkdir -p nights/$number
        touch -d "$moment" nights/$number
    done
    gammafs pack nights -o i.gamma --force 2>log
fi

kept_by_restic() {
    restic forget --dry-run --json "$@" | jq -r '.[].keep[].time' | date -f - +%s
}

# For each moment, newest first: itself, and its hour, day, week, month and year.
sort -rn moments | sed 's/^/@/' | date -f - '+%s %FT%H %F %G-%V %Y-%m %Y' >periods

kept_by_oracle() {
    local newest start=99999999999
    if [[ $* =~ within=([0-9]+)y([0-9]+)m([0-9]+)d([0-9]+)h ]]; then
        # The first line is the one from the future.
        newest=$(date -d "@$(sed -n '2s/ .*//p' periods)" '+%T %F')
        start=$(date -d "$newest ${BASH_REMATCH[1]} years ago ${BASH_REMATCH[2]} months ago ${BASH_REMATCH[3]} days ago" '+%F %T')
        start=$(($(date -d "$start" +%s) - BASH_REMATCH[4] * 3600))
    fi
    awk -v rules="$*" -v start="$start" '
        BEGIN {
            split("last hourly daily weekly monthly yearly", names)
            for (column in names)
                if (match(rules, names[column] "=[0-9]+"))
                    left[column] = substr(rules, RSTART + length(names[column]) + 1) + 0
        }
        {
            kept = $1 > start + 0
            for (column = 1; column <= 6; column++)
                if (!seen[column, column == 1 ? NR : $column]++ && left[column]-- > 0)
                    kept = 1
            if (kept)
                print $1
        }' periods
}

for ((round = 0; round < $2; round++)); do
    rules=()
    for rule in last hourly daily weekly monthly yearly; do
        ((RANDOM % 3)) || rules+=("--keep-$rule=$((1 + RANDOM % (RANDOM % 2 ? 4 : 24)))")
    done
    ((${#rules[@]} > 0 && RANDOM % 4)) ||
        rules+=("--keep-within=$((RANDOM % 4 / 3))y$((RANDOM % 7))m$((RANDOM % 40))d$((1 + RANDOM % 30))h")
    gammafs prune i.gamma -n --json "${rules[@]}" >verdicts
    sed -n 's/^{"action":"keep".*"time":"\(.*\)"}$/\1/p' verdicts | date -f - +%s | sort -n >kept
    "kept_by_$judge" "${rules[@]}" | sort -n | diff - kept || fail "$judge keeps others for ${rules[*]}"
done
