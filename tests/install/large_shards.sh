#!/bin/bash
# The commands for shards in docs/commands.md work over ssh, with a shared filesystem and without
# one. The test starts its own sshd on loopback, whose keys and configuration stay in the scratch
# folder.
if [ "$(id -u)" -eq 0 ] && [ -z "${IN_PRIVATE_MOUNTS-}" ]; then
    IN_PRIVATE_MOUNTS=1 exec unshare --mount --propagation private "$0"
fi
source "$(dirname "$0")/helpers.sh"

# As root, sshd needs /run/sshd, which only its service makes.
if [ -n "${IN_PRIVATE_MOUNTS-}" ]; then
    mount -t tmpfs -o mode=755 tmpfs /run
    mkdir /run/sshd
fi
mkdir bin remote_home
ssh-keygen -q -t ed25519 -N '' -f host_key
ssh-keygen -q -t ed25519 -N '' -f user_key
echo "shards $(<host_key.pub)" >known_hosts

# Each login gets the command under test, and a home of its own.
cat >login <<END
#!/bin/bash
cd "$scratch/remote_home" && exec bash -c "\$SSH_ORIGINAL_COMMAND"
END
cat >sshd_config <<END
ListenAddress 127.0.0.1
HostKey "$scratch/host_key"
AuthorizedKeysFile "$scratch/user_key.pub"
AuthenticationMethods publickey
DisableForwarding yes
PermitUserRC no
PidFile none
StrictModes no
SetEnv "HOME=$scratch/remote_home" "PATH=${GAMMAFS%/*}:$PATH"
ForceCommand bash "$scratch/login"
END

server=
trap '[ -z "$server" ] || kill "$server"; clean_up' EXIT

# start_server PORT: fails where the port is taken, since sshd then exits.
start_server() {
    : >sshd.log
    /usr/sbin/sshd -D -f "$scratch/sshd_config" -p "$1" -E "$scratch/sshd.log" &
    server=$!
    while kill -0 "$server" 2>/dev/null; do
        ! grep -q 'Server listening' sshd.log || return 0
        sleep 0.1
    done
    server=
    return 1
}

for _ in {1..20}; do
    port=$((20000 + RANDOM % 10000))
    ! start_server $port || break
done
[ -n "$server" ] || fail "sshd does not start: $(<sshd.log)"

# Whatever host is named, this ssh reaches the server above and no other.
cat >ssh_config <<END
HostName 127.0.0.1
Port $port
HostKeyAlias shards
UserKnownHostsFile "$scratch/known_hosts"
GlobalKnownHostsFile /dev/null
StrictHostKeyChecking yes
IdentityFile "$scratch/user_key"
IdentitiesOnly yes
IdentityAgent none
BatchMode yes
END
printf '#!/bin/bash\nexec %q -F %q "$@"\n' "$(command -v ssh)" "$scratch/ssh_config" >bin/ssh
chmod +x bin/ssh

count_logins() {
    grep -c 'Accepted publickey' "$scratch/sshd.log"
}

mkdir 'shared folder'
cd 'shared folder'
export hosts=host1,host2 HOME=$scratch PATH=$scratch/bin:${GAMMAFS%/*}:$PATH
check_shard_recipes
# A pack and four searches for each shard.
[ "$(count_logins)" -ge 55 ] || fail "only $(count_logins) logins"

# shellcheck disable=SC2016 # It is the text of the recipe.
sed 's/--workdir "$PWD"/--transferfile {}/' function.sh >transfer.sh
bash -c 'source transfer.sh; search_shards' >transferred
cmp hits transferred
diff -r shards "$scratch/remote_home/shards"

# Quotes and dollars in a pattern reach the other host as they are.
printf '%s\n' "it's \"\$HOME\" \`id\`; \\n" | tee releases/1.1/odd >odd
gammafs add shards/1.gamma releases/1.1/odd
pattern=$(<odd) expect_output 'an odd pattern' odd:0 bash -c 'source function.sh; search_shards'

# A host that refuses the login is a failure, and no empty result.
: >"$scratch/user_key.pub"
if bash -c 'source function.sh; search_shards' >unreached 2>log; then
    fail "a search without a host succeeds: $(<log)"
fi
