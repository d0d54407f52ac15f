#!/bin/bash
# `meson install` gives every part, and the manual's C program works against them.
source "$(dirname "$0")/helpers.sh"

meson install -C "$BUILD_ROOT" --no-rebuild --quiet --destdir "$scratch/root"
installed() {
    find "$scratch/root" -path "*/$1" | grep . || fail "$1 is not installed"
}
command=$(installed bin/gammafs)
library=$(installed libgammafs.so)
header=$(installed include/gammafs.h)
package=$(installed pkgconfig/gammafs.pc)
manual=$(installed man1/gammafs.1)
for completions in bash-completion/completions/gammafs 'zsh/*/_gammafs' 'fish/*/gammafs.fish'; do
    installed "$completions" >/dev/null
done
expect_equal "the mount helper" "${command#"$scratch/root"}" "$(readlink "$(installed mount.fuse.gammafs)")"
expect_equal "installed programs" "$command" "$(find "$scratch/root" -type f -path '*bin/*')"

expect_equal soname libgammafs.so.1 "$(objdump -p "$library" | awk '$1 == "SONAME" { print $2 }')"
declared=$(tr '\n' ' ' <"$header" | grep -oP 'GAMMAFS_API [^(;]*\b\Kgammafs_\w+(?=\()' | sort)
expect_equal "exported symbols" "$declared" "$(nm -D --defined-only "$library" | cut -d' ' -f3 | sort)"
for function in $declared; do
    grep -q "\`$function\`" "$SOURCE_ROOT/docs/library.md" || fail "library.md lacks $function"
done

export PKG_CONFIG_LIBDIR=${package%/*} PKG_CONFIG_SYSROOT_DIR=$scratch/root
export PKG_CONFIG_ALLOW_SYSTEM_CFLAGS=1 PKG_CONFIG_ALLOW_SYSTEM_LIBS=1
version=$(pkg-config --modversion gammafs)
expect_equal version "gammafs $version" "$("$command" --version)"
expect_equal "debian/changelog" "gammafs ($version)" "$(head -n 1 "$SOURCE_ROOT/debian/changelog" | cut -d' ' -f1,2)"

code_blocks c library.md >hits.c
read -ra compile <<<"$CC -std=c11 -Wall -Wextra -Werror hits.c $(pkg-config --cflags --libs gammafs)"
"${compile[@]}" -o hits
make_releases releases 3
"$command" pack releases -o releases.gamma
export LD_LIBRARY_PATH=${library%/*}
expect_equal "the manual's program" \
    "$(cd releases && grep -rob 'zslDelete(.*' -- * | sed 's/:zsl/: zsl/')" \
    "$(./hits releases.gamma 'zslDelete(')"
expect_failure 1 missing.gamma ./hits missing.gamma pattern

MANWIDTH=200 man --warnings --local-file "$manual" >page 2>warnings
[ ! -s warnings ] || fail "warnings about the man page: $(<warnings)"
for name in $(list_commands); do
    sed -n "/^   $name\$/,/^ \{0,3\}[^ ]/p" page >section
    for option in $(list_options "$name"); do
        grep -qE -- "^ +(-., )?$option\>" section || fail "the man page lacks $name $option"
    done
done
