#!/bin/bash
# gammafs affected against patch(1), with each real fix that names a CVE, over every tag.
# GAMMAFS_REPOSITORIES names the clones, with a ':' between them, such as of redis and util-linux.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"
# shellcheck source=tests/source/git/patch_oracle.sh
. "$helpers/patch_oracle.sh"

IFS=: read -ra repositories <<<"${GAMMAFS_REPOSITORIES-}"
if [ ${#repositories[@]} = 0 ]; then
    echo "set GAMMAFS_REPOSITORIES to the absolute paths of some clones"
    exit 77
fi
git config --global safe.directory '*'
for repository in "${repositories[@]}"; do
    "$GAMMAFS" pack --git "$repository" --tags --level fast --force -o tags.gamma
    list_fixes "$repository" >fixes
    [ -s fixes ] || fail "$repository has no commit whose subject names a CVE"
    : >all.verdicts
    while read -r commit; do
        expect_as_patch "$repository" tags.gamma "$commit"
    done <fixes
    echo "$repository: $(wc -l <fixes) fixes, $(wc -l <all.verdicts) verdicts"
done
