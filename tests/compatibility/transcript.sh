# shellcheck shell=bash
# Runs the commands of a transcript, and prints the transcript that they give.
#
# A transcript has comments, blank lines, and commands after "$ ". Below each command stand its
# stdout, indented and as `cat -v` shows it, and "exit N" unless its status is 0. Stderr is left
# out, since a later version may add notes and reword messages.
compatibility=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
golden=$compatibility/../trust/golden
# shellcheck source=tests/support/common.sh
source "$compatibility/../support/common.sh"
umask 022
export TZ=UTC HOME=$scratch XDG_CONFIG_HOME=$scratch
unset NO_COLOR
mkdir -p run/mnt
mount_points+=("$scratch/run/mnt")

# provide_images VERSION TRANSCRIPT golden|repacked: those golden images of the version that the
# transcript names, or new images of the files that they hold.
provide_images() {
    local image name
    while read -r image; do
        name=$(basename "$image" .gamma)
        grep -qF " $name.gamma" "$2" || continue
        if [ "$3" = golden ]; then
            cp "$golden/$image" run/
        else
            gammafs extract "$golden/$image" "$name"
            gammafs pack "$name" -o "run/$name.gamma" 2>>messages
        fi
    done < <(grep -oP 'trust/golden/\K.*\.gamma$' "$compatibility/version_$1/released.sha256")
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

# commit REPOSITORY SECONDS FILE LINE: a commit whose name is the same on every machine.
commit() {
    echo "$4" >"$1/$3"
    git -C "$1" add "$3"
    GIT_AUTHOR_DATE="$2 +0100" GIT_COMMITTER_DATE="$2 +0100" git -C "$1" commit -qm "Write $4"
}

# abbreviations COMMAND OPTION[=VALUE]...: how far each long option of the command may be cut short.
abbreviations() {
    local option name value
    for option in "${@:2}"; do
        name=${option%%=*} value=${option#"$name"}
        # With --help, the command ends as soon as it has read its options.
        while [ ${#name} -gt 1 ] && "$GAMMAFS" "$1" "--${name%?}$value" --help >/dev/null; do
            name=${name%?}
        done
        echo "--$name to --${option%%=*}"
    done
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
