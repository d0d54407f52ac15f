#!/bin/bash
# git runs nothing for us and changes nothing, and a git that fails or hangs costs only an error.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"

# shellcheck disable=SC2016 # The scripts that stand in for git expand their own variables.
{
    old_git='unset GIT_NO_LAZY_FETCH; exec "$git" "$@"'
    deaf_git='[[ $* != *cat-file* ]] || exit 3; exec "$git" "$@"'
    killed_git='[[ $* != *refs/tags* ]] || { "$git" "$@" | head -n 1; kill -9 $$; }; exec "$git" "$@"'
    silent_git='[[ $* != *cat-file* ]] || { echo $$ >started; exec sleep 100; }; exec "$git" "$@"'
    watching_git='[ ! -e /proc/$$/fd/77 ] || exit 4; exec "$git" "$@"'
}

git init -q repo
echo '* filter=mark diff=mark' >repo/.gitattributes
release repo v1
release repo v2
git -C repo config uploadpack.allowFilter true
git clone -q --filter=blob:none "file://$scratch/repo" partial

# Every setting that names a program gets one that leaves a mark.
printf '#!/bin/sh\ntouch %q\nexit 1\n' "$scratch/marked" >mark
chmod +x mark
mkdir hooks
for hook in post-index-change reference-transaction post-checkout pre-auto-gc; do
    cp mark "hooks/$hook"
done
git -C partial config core.hooksPath "$scratch/hooks"
git -C partial config protocol.allow always
git -C partial config protocol.file.allow always
for key in core.{fsmonitor,pager,sshCommand,askPass,alternateRefsCommand} gpg.program \
    filter.mark.{clean,smudge,process} diff.mark.textconv remote.origin.uploadpack \
    pager.{cat-file,rev-list,rev-parse,for-each-ref,config}; do
    git -C partial config "$key" "$scratch/mark"
done
for command in cat-file rev-list rev-parse for-each-ref; do
    git -C partial config "alias.$command" "!$scratch/mark"
done
cp -a partial before

unpack --git partial v2 v1..v2
expect_refusal 'is a file' --git partial :version
expect_refusal 'partial: v1/version: ' --git partial v1
with_git_script "$old_git" expect_refusal 'partial: v1/version: ' --git partial v1
[ ! -e marked ] || fail 'git ran a program from the configuration'
expect_same_tree before partial
# git on its own does run it, for either reason.
for name in :version v1:version; do
    git -C partial cat-file -p "$name" >/dev/null 2>&1 || true
    rm marked
done

mkdir empty
expect_failure 1 'needs the program git' \
    env PATH="$scratch/empty" "$GAMMAFS" pack --git repo v1 -o refused.gamma
# More than the socket holds, so that the write meets the closed end.
with_git_script "$deaf_git" expect_refusal 'git exited with status 3' \
    --git repo "$(printf '%0120000d' 0)"
with_git_script "$killed_git" expect_refusal 'git was killed by signal 9' --git repo --tags

# Callers in unusual states.
unpack --git repo --tags
with_git_script "$watching_git" gammafs pack --git repo --tags -o descriptor.gamma 77<mark 2>/dev/null
env --ignore-signal=CHLD "$GAMMAFS" pack --git repo --tags -o unreaped.gamma 2>/dev/null
cmp packed.gamma descriptor.gamma
cmp packed.gamma unreaped.gamma
expect_failure 1 'not a git repository' \
    env --ignore-signal=CHLD "$GAMMAFS" pack --git empty --tags -o refused.gamma

# SIGTERM ends the wait for a git that says nothing, and that git too.
mkfifo started
with_git_script "$silent_git" exec "$GAMMAFS" pack --git repo v1 -o refused.gamma 2>/dev/null &
packer=$!
child=$(timeout 60 cat started)
kill "$packer"
status=0
wait "$packer" || status=$?
expect_equal 'the status after SIGTERM' 143 "$status"
[ ! -e "/proc/$child" ] || fail 'git outlived the command'
