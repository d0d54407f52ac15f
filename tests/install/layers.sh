#!/bin/bash
# tools/check-layers passes a tree whose includes run down, and names each kind of fault.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"
check=$here/../../tools/check-layers

mkdir -p index/{query,view,fasta,format,novel} fs/{search,tree,novel} tools/command
printf '#include "query/plan.h"\n#include "view/view.h"\n#include "gammafs.h"\n' >index/view/a.c
echo '#define SECTION "tree.starts"' >index/format/a.h
printf '#include "gammafs.h"\n#include "inode.h"\n' >fs/a.c
echo '#include "search/results.h"' >fs/tree/a.c
"$check" . || fail "a sound tree was refused"

# refused FILE LINE MESSAGE
refused() {
    echo "$2" >"$1"
    ! "$check" . >faults || fail "$1 passed with: $2"
    expect_equal "the fault in $1" "$1:1: $3" "$(<faults)"
    rm "$1"
}
refused index/query/b.c '#include "view/view.h"' 'view/view.h does not lie below query/'
refused index/fasta/b.h '#include "catalog/catalog.h"' 'catalog/catalog.h does not lie below fasta/'
refused index/view/b.c '#include "catalog/backend_shared.h"' 'catalog/backend_shared.h is private to catalog/'
refused index/view/b.c '#include "catalog/stored_pieces.h"' 'catalog/stored_pieces.h is private to catalog/'
refused index/query/b.c 'return cursor->backend.row;' 'only catalog/ may know how an entry is stored'
refused fs/b.c '#include "image/image.h"' 'image/image.h is internal to the library'
refused fs/search/b.c '#include "tree/tree.h"' 'tree/tree.h lies above this file'
refused fs/b.h '#include "search/results.h"' 'search/results.h lies above this file'
refused fs/novel/b.c 'int number;' 'the folder novel is in no layer'
refused index/query/b.c 'open("search.points");' 'a section name belongs in index/format/'
refused index/novel/b.c 'int number;' 'the folder novel is in no layer'

# A circle is found inside one layer, through any number of folders, and each step of it is named.
for top in index/view/ tools/command/; do
    prefix=${top#index/}
    prefix=${prefix#tools/command/}
    mkdir "$top"{one,two}
    echo "#include \"${prefix}one/c.h\"" >"${top}c.h"
    echo "#include \"${prefix}two/e.h\"" >"${top}one/c.h"
    echo 'int number;' >"${top}two/e.h"
    "$check" . || fail "a chain of folders in $top was refused"
    echo "#include \"${prefix}c.h\"" >"${top}two/d.c"
    ! "$check" . >faults || fail "a circle in $top passed"
    expect_equal "the circle in $top" \
        "${top}c.h:1: ${prefix}one/c.h is in a circle: ${top}one/ leads back to $top
${top}one/c.h:1: ${prefix}two/e.h is in a circle: ${top}two/ leads back to ${top}one/
${top}two/d.c:1: ${prefix}c.h is in a circle: $top leads back to ${top}two/" "$(<faults)"
    rm "${top}two/d.c"
done
