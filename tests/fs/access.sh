#!/bin/bash
# Who gets into a mount under each access option, once its owner has filled the kernel's caches.
if [ -z "${IN_PRIVATE_MOUNTS-}" ]; then
    [ "$(id -u)" -eq 0 ] || exit 77
    IN_PRIVATE_MOUNTS=1 exec unshare --mount --propagation private "$0"
fi
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"

# Every system has these two accounts. fusermount3 wants the owner to have a name.
user=1 stranger=2

# In this mount namespace alone, an ordinary user may mount and let others in.
chmod 755 "$scratch"
mkdir settings mnt tree tree/folder
mount -t tmpfs tmpfs settings
trap 'umount -l "$scratch/settings"; clean_up' EXIT
mknod -m 666 settings/fuse c 10 229
mount --bind settings/fuse /dev/fuse
echo user_allow_other >settings/fuse.conf
mount --bind settings/fuse.conf /etc/fuse.conf
cp "$GAMMAFS" command
chown $user mnt
mount_points+=("$scratch/mnt")

# The stranger owns these files, so no mode stands in the way.
echo secret >tree/folder/file
ln -s file tree/folder/link
setfattr -n user.note -v text tree/folder/file
chown -hR $stranger tree
gammafs pack tree -o public.gamma
echo secret >tree/folder/private
chmod 600 tree/folder/private
gammafs pack tree -o private.gamma
chown $user ./*.gamma

# try NAME COMMAND...: prints the name if the command works, and nothing if it is refused.
try() {
    local message
    if message=$("${@:2}" 2>&1 >/dev/null); then
        echo -n "$1 "
    elif [[ $message != *"Permission denied"* ]]; then
        echo -n "($message) "
    fi
}

# try_all FOLDER PATTERN_DIRECTORY: a line with what works there.
try_all() {
    try list ls "$1/."
    try stat stat "$1/file"
    try read cat "$1/file"
    try symlink readlink -v "$1/link"
    try xattr getfattr -n user.note "$1/file"
    try hits ls "$2/."
    try size stat "$2/.count"
    try view cat "$2/.lines"
    try entry cat "$2/file:0"
    echo
}

# Has inherited the folder as its working directory and as 3, and the pattern's directory as 4.
try_each_way() {
    try_all "$1" "$1/.search/secret"
    try_all . .search/secret
    try_all /proc/self/fd/3 /proc/self/fd/4
}

# hand_over USER FOLDER: the owner enters the mount, and then becomes the user.
hand_over() {
    cd "$2" || exit
    # shellcheck disable=SC2016 # The inner shell expands it.
    exec setpriv --reuid "$1" --regid "$1" --clear-groups --inh-caps -all \
        bash -c 'try_each_way "$0"' "$2" 3<. 4<.search/secret
}
export -f try try_all try_each_way hand_over

as_owner() {
    timeout 60 setpriv --reuid "$owner" --regid "$owner" --clear-groups "$@"
}

# expect_access USER WHAT_WORKS
expect_access() {
    as_owner --inh-caps +setuid,+setgid --ambient-caps +setuid,+setgid \
        bash -c 'hand_over "$@"' hand_over "$1" "$scratch/mnt/folder" >works
    expect_equal "user $1 in the mount of $image by $owner with -o $options" \
        "[$2] [$2] [$2]" "$(sed 's/ $//; s/.*/[&]/' works | paste -sd' ')"
}

files="list stat read symlink xattr"
all="$files hits size view entry"

# check OWNER IMAGE OPTIONS WORKS_FOR_STRANGER [WORKS_FOR_ROOT]
check() {
    owner=$1 image=$2 options=$3
    as_owner ./command mount "$image" mnt -o "$options"
    expect_access "$owner" "$all"
    [ $# -lt 5 ] || expect_access 0 "$5"
    expect_access $stranger "$4"
    expect_output "owner and mode with -o $options" "$stranger 644" \
        as_owner stat -c '%u %a' mnt/folder/file
    as_owner ./command unmount mnt
}

check 0 public.gamma defaults ""
check 0 public.gamma allow_root ""
check 0 private.gamma allow_other "$files"
check $user public.gamma defaults "" ""
check $user public.gamma default_permissions "" ""
check $user public.gamma allow_root "" "$all"
check $user private.gamma allow_other,allow_root "" "$all"
check $user public.gamma allow_other "$all"
check $user private.gamma allow_other "$files" "$all"
