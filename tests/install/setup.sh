#!/bin/bash
# The scripts install just the missing packages, say so first, and use sudo unless run as root.
source "$(dirname "$0")/helpers.sh"

mkdir mocks
mock() {
    printf '#!/bin/bash\n%s\n' "$2" >"mocks/$1"
    chmod +x "mocks/$1"
}
mock apt-get 'echo "apt-get $*" >&2'
mock sudo 'echo -n "sudo " >&2; "$@"'
mock dpkg-query 'printf "%s\n" "installed clang-format" "config-files clang-tidy" "installed clang" \
    "installed jq" "installed libcriterion-dev"'

# install GROUP...: prints what was said and run.
install() {
    # shellcheck disable=SC2016 # The inner shell expands its arguments.
    PATH=$scratch/mocks:$PATH bash -euo pipefail -c 'source "$1"; install_packages "${@:2}"' \
        script "$SOURCE_ROOT/tools/setup.sh" "$@"
}

expected="script: installing with apt-get, as root: clang-tidy shellcheck
apt-get update -qq
apt-get install -y -qq --no-install-recommends clang-tidy shellcheck"
mock id 'echo 0'
expect_equal "as root" "$expected" "$(install lint 2>&1)"
mock id 'echo 1000'
expect_equal "as a user" "${expected//$'\n'/$'\n'sudo }" "$(install lint 2>&1)"

mock apt-get 'exit 100'
expect_failure 1 'could not install: clang-tidy shellcheck' install lint

mock dpkg-query 'printf "installed %s\n" clang-format clang-tidy jq libcriterion-dev shellcheck'
install lint 2>said
[ ! -s said ] || fail "with nothing missing: $(<said)"
