# shellcheck shell=bash
# Runs the commands of a transcript, and prints the transcript that they give.
#
# A transcript has comments, blank lines, and commands after "$ ". Below each command stand its
# stdout, indented and as `cat -v` shows it, and "exit N" unless its status is 0. Stderr is left
# out, since a later version may add notes and reword messages.
compatibility=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
# shellcheck source=tests/support/common.sh
source "$compatibility/../support/common.sh"
umask 022
export TZ=UTC HOME=$scratch XDG_CONFIG_HOME=$scratch
unset NO_COLOR
mkdir -p run/mnt
mount_points+=("$scratch/run/mnt")

# provide_images golden|repacked: the golden images, or new images of the files that they hold.
provide_images() {
    local image name
    for image in "$compatibility"/../trust/golden/*.gamma; do
        name=$(basename "$image" .gamma)
        grep -qF "/$name.gamma" "$compatibility/version_1/released.sha256" || continue
        if [ "$1" = golden ]; then
            cp "$image" run/
        else
            gammafs extract "$image" "$name"
            gammafs pack "$name" -o "run/$name.gamma" 2>>messages
        fi
    done
}

# mounted COMMAND...: a command that a hung mount must not hang.
mounted() {
    timeout 20 "$@"
}

# cause COMMAND...: of its failure on a mount, which is the text of the errno.
cause() {
    mounted "$@" 2>&1 | sed -n '1s/.*: //p'
}

# A filter for `gammafs ls -l`: a new image belongs to whoever runs the test.
without_owner() {
    sed -E 's/^(.{14}) +[0-9]+ +[0-9]+/\1/'
}

# run_command LINE
run_command() {
    local status=0
    echo "\$ $1" >>messages
    (cd run && eval "$1") </dev/null >output 2>>messages || status=$?
    # The dot shows whether the output ends with a newline.
    echo . >>output
    cat -v output | sed '$ { /^\.$/d; s/\.$/ (no newline)/; }; s/^/  /'
    [ $status -eq 0 ] || echo "exit $status"
}

# run_transcript FILE
run_transcript() {
    local line
    while IFS= read -r line; do
        case $line in
        '' | '#'*) printf '%s\n' "$line" ;;
        '$ '*) printf '%s\n' "$line" && run_command "${line:2}" ;;
        esac
    done <"$1"
}
