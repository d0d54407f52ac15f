#!/bin/bash
# When add writes in place, when it copies first, and what readers and other names see meanwhile.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"
umask 022
chmod 755 "$scratch"

mkdir -p first/v1 night store
head -c 300000 /dev/urandom >first/v1/noise
image=store/image.gamma
gammafs pack first -o $image 2>log

# add_night HOW NAME [OPTION]...: HOW is `appends` or `copies`. The old file stays open as $old.
add_night() {
    local how=copies
    echo "the text of $2" >night/file
    exec {old}<$image
    cp $image before.gamma
    ${runner:-gammafs} add $image night --as "${@:2}" 2>log || fail "add $2: $(<log)"
    [ "$(stat -Lc %i /dev/fd/$old)" != "$(stat -c %i $image)" ] || how=appends
    expect_equal "the add of $2" "$1" $how
    expect_output "the file of $2" "the text of $2" gammafs cat $image "$2/file"
    if [ "$1" = appends ]; then
        # Only the two slots after the header have changed.
        cmp -i 192 -n $(($(stat -c %s before.gamma) - 192)) before.gamma $image
    else
        cmp before.gamma /dev/fd/$old
    fi
    exec {old}<&-
}

parity_of() {
    gammafs info --json "$1" | jq .parity_percent
}

# A mount keeps the state that it opened, and so does a search that goes through it.
mount_at $image mnt
add_night appends v2
expect_output 'the mount after an add' v1 timeout 10 ls mnt
timeout 10 cmp mnt/v1/noise first/v1/noise
expect_failure 1 '' eval 'gammafs search "text of" mnt || { echo >&2; false; }'
gammafs unmount mnt

ln $image other.gamma
add_night copies linked
cmp other.gamma before.gamma
add_night appends unlinked

# A stranger who has the image open must not come to read private files through that descriptor.
chmod 600 $image night/file
add_night copies private
add_night appends more_private
chmod 644 $image
add_night copies private_again
expect_equal 'the mode with private files' 600 "$(stat -c %a $image)"
chmod 644 $image night/file

# The image remembers its parity, and another one covers all of it.
expect_equal 'the default parity' 1 "$(parity_of $image)"
add_night copies five --parity 5%
add_night appends still_five
add_night appends five_again --parity 5
gammafs compact -q $image
expect_equal 'the parity after a compaction' 5 "$(parity_of $image)"
add_night copies none --parity 0
add_night appends still_none
expect_equal 'no parity' 0 "$(parity_of $image)"
for value in 101 -1 0.5 '' 5x %; do
    expect_failure 2 'whole percentage' gammafs add $image night --parity "$value"
done

# The first add to format 2 copies the old text, which is no cost of the new snapshot.
cp "$here/../trust/golden/format_2/maps.gamma" old.gamma
kept=$(gammafs info --json --segments old.gamma | jq '.segments[0].image_bytes')
gammafs add old.gamma night --parity 0 --json >result
# shellcheck disable=SC2016 # The program is for jq.
expect_output 'what was not added' true jq --argjson kept "$kept" '.image_bytes - .added_bytes >= $kept' result

as_stranger() {
    timeout 120 setpriv --reuid=1000 --regid=1000 --clear-groups ./command "$@"
}
if [ "$(id -u)" = 0 ]; then
    cp "$GAMMAFS" command
    chown 1000 store
    runner=as_stranger add_night copies by_a_stranger
else
    chmod 444 $image
    add_night copies read_only
    chmod 644 $image
fi

# A file that may grow only by a little: the append fails halfway, and gives its space back.
cp $image before.gamma
head -c 100000 /dev/urandom >night/noise
limited() {
    prlimit --fsize=$(($(stat -c %s $image) + 50000)) timeout 120 "$GAMMAFS" "$@"
}
expect_failure 1 'image.gamma: cannot write: File too large' limited add $image night --as large
cmp before.gamma $image

# A copy that ends just where an earlier state did is not taken for that state.
add_night appends last
cp $image cut.gamma
truncate -r before.gamma cut.gamma
for command in ls verify repair; do
    expect_failure 1 'cut short' gammafs $command cut.gamma
done
expect_failure 1 'cut short' gammafs add cut.gamma night
expect_equal 'the length of the cut copy' "$(stat -c %s before.gamma)" "$(stat -c %s cut.gamma)"

# A copy that has the old start and the new end, as `rsync --append` makes it, says so. After one
# change it looks like an append that did not finish. After more, a writer must keep them all.
cp $image stale.gamma
dd if=before.gamma of=stale.gamma conv=notrunc status=none
expect_failure 0 'a change that was not finished' gammafs verify stale.gamma
expect_failure 0 'dropped' gammafs add stale.gamma night --as again
expect_output 'verify after that add' '' eval 'gammafs verify stale.gamma 2>&1 >/dev/null'
gammafs add -q $image night --as later --no-compact
tail -c +$(($(stat -c %s before.gamma) + 1)) $image | cat before.gamma - >stale.gamma
expect_failure 1 'repair` will mend it' gammafs verify stale.gamma
expect_failure 0 'mended bytes' gammafs add stale.gamma night --as again
expect_equal 'the nights of the stale copy' "$({ echo again && gammafs ls $image; } | xargs)" "$(gammafs ls stale.gamma | xargs)"
