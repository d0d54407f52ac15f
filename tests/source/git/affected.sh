#!/bin/bash
# gammafs affected: against patch(1) on a generated history, and on patches as people really send them.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"
# shellcheck source=tests/source/git/patch_oracle.sh
. "$helpers/patch_oracle.sh"

# Each commit inserts, deletes and replaces lines of two files, at their edges too. Many lines repeat.
import_history repo "${SEED:-11}" '
    function new_line(kind) {
        kind = pick(8)
        return kind == 0 ? "" : kind == 1 ? "}" : kind == 2 ? "\treturn 0;" : "  call_" pick(40) "(a, " pick(3) ");"
    }
    function edit(file,    count, at, kind, line, text) {
        count = split(files[file], lines, "\n") - 1
        at = pick(4) ? 1 + pick(count) : pick(2) ? 1 : count + 1
        kind = pick(3)
        for (line = 1; line <= count + 1; line++) {
            if (line == at && kind != 0) text = text "  fresh_" pick(999) "();\n" (pick(2) ? new_line() "\n" : "")
            if (line <= count && (line != at || kind == 1)) text = text lines[line] "\n"
        }
        files[file] = text
    }
    BEGIN {
        for (line = 0; line < 120; line++) files[line % 2] = files[line % 2] new_line() "\n"
        for (commit = 1; commit <= 10; commit++) {
            printf "commit refs/tags/v%d\nmark :%d\n", commit, commit
            printf "committer test <test> %d +0000\ndata 4\nfix\n", 1600000000 + commit
            if (commit > 1) printf "from :%d\n", commit - 1
            for (change = 1 + pick(3); change > 0; change--) edit(pick(2))
            for (file = 0; file < 2; file++) put(644, "src/f" file ".c", files[file])
        }
    }'
gammafs pack --git repo --tags -o git.gamma 2>/dev/null
for commit in v{2..10}; do
    git -C repo diff --quiet -w --ignore-blank-lines "$commit^" "$commit" || expect_as_patch repo git.gamma "$commit"
done
expect_equal "the verdicts that were tried" 'after before' "$(cut -f3 all.verdicts | sort -u | xargs)"
[ -z "${SEED-}" ] || exit 0

# expect_states STATUS EXPECTED PATCH [ARGUMENT]...: with a space for each tab.
expect_states() {
    local status=0 output
    output=$(gammafs affected "$3" a.gamma "${@:4}" 2>notices) || status=$?
    expect_equal "affected ${*:3}" "$2" "${output//$'\t'/ }"
    expect_equal "the status of affected ${*:3}" "$1" $status
}
expect_notice() { grep -qF -- "$1" notices || fail "no '$1' in: $(cat notices)"; }
make_patch() { diff -ruN "${@:2}" >"$1" || [ $? = 1 ]; }

mkdir -p all/{1..6}/src && cd all
seq -f '    total = add_checked(total, item_%g);' 40 >1/src/sum.c
sed '10i\    check_bounds(total);' 1/src/sum.c >2/src/sum.c
sed '/item_30)/d' 2/src/sum.c >3/src/sum.c
sed 's/item_7)/other)/' 3/src/sum.c >4/src/sum.c
mkdir 4/vendor && sed 's/^ */\t/; s/, /,/; s/$/\r/; 9G' 1/src/sum.c >4/vendor/renamed.c
iconv -t UTF-16 1/src/sum.c >5/src/sum.c
echo 'the whole of a new file' >6/src/new.c
make_patch ../insert.patch {1,2}/src/sum.c
make_patch ../delete.patch {2,3}/src/sum.c
make_patch ../both.patch {1,3}/src/sum.c
make_patch ../new.patch /dev/null 6/src/new.c
make_patch ../gone.patch 6/src/new.c /dev/null
cd ..
gammafs pack all -o a.gamma 2>/dev/null

both=$'before 1 1 src/sum.c\npartly 2 2 src/sum.c\nafter 3 4 src/sum.c\nbefore 5 5 src/sum.c\nbefore 4 4 vendor/renamed.c'
expect_states 0 "$both" both.patch
expect_states 0 $'before 1 1 src/sum.c\nafter 2 3 src/sum.c' insert.patch --snapshots ..3
expect_states 0 $'before 1 2 src/sum.c\nafter 3 3 src/sum.c' delete.patch --ancestors 3
expect_states 1 'after 3 3 src/sum.c' - --snapshots 3 <both.patch
expect_states 1 'after 6 6 src/new.c' new.patch
expect_notice 'no old lines of 6/src/new.c'
expect_states 0 'before 6 6 src/new.c' gone.patch
expect_states 0 $'before 1 1 src/sum.c\npartly 2 2 src/sum.c\nafter 3 3 src/sum.c' <(diff -U0 all/{1,3}/src/sum.c) --snapshots ..3
expect_states 0 $'2 partly src src sum.c\n3 after src src sum.c' both.patch --each '[23]'
expect_states 0 $'a.gamma:before 1 1 src/sum.c\na.gamma:before 1 1 src/sum.c' both.patch a.gamma --snapshots 1
expect_states 0 '{"state":"after","first":"4","last":"4","path":"src/sum.c","patch_path":"2/src/sum.c","fuzz":1}
{"state":"before","first":"4","last":"4","path":"vendor/renamed.c","patch_path":"2/src/sum.c","fuzz":0}' \
    insert.patch --snapshots 4 --json
cat insert.patch delete.patch >series.patch
expect_states 0 "$both" series.patch
{ printf '\xef\xbb\xbf' && sed 's/$/\r/' both.patch; } >windows.patch
expect_states 0 "$both" windows.patch
expect_states 0 "$both" <(sed 's/$/\r/' both.patch | iconv -t UTF-16)
expect_states 0 "$both" <(cat insert.patch && printf 'The rule was:\n@@\nint x;\n@@\n' && cat delete.patch)
expect_states 1 '' <(sed 's/(/\&#40;/' both.patch)
expect_notice 'no file has the old or the new lines'
printf 'Content-Transfer-Encoding: %s\n\ntext\n' quoted-printable base64 7bit | cat - both.patch >attached.patch
expect_states 0 "$both" attached.patch
expect_notice ':4: this part of the mail is in base64'
printf 'diff --git a/x b/x\nold mode 100644\nnew mode 100755\n--- a/y\n+++ b/y\n@@ -1 +1 @@\n-a=b\n+a = b\n' >idle.patch
sed -i '3a diff --git a/y b/y' idle.patch
expect_states 0 "$both" <(cat idle.patch both.patch)
expect_notice "left out 'diff --git a/x b/x'"
expect_notice ':7: this hunk changes only white space'

# Boilerplate under many names, and lines that repeat without end, are named and left out.
for number in {1..11}; do
    printf '/* Copyright the authors */\nint number_%s;\n' "$number" >"all/1/src/$number.h"
done
awk 'BEGIN { while (count++ < 20000) print "again" }' >all/1/repeats
gammafs pack all -o a.gamma --force 2>/dev/null
printf -- '--- a/1.h\n+++ b/1.h\n@@ -1 +1 @@\n-/* Copyright the authors */\n+/* Copyright us */\n' >common.patch
expect_states 0 $'before 1 1 src/1.h\n'"$both" <(cat common.patch both.patch)
expect_notice ':3: this hunk of 1.h is too common to tell'
expect_failure 2 'no hunk is left' gammafs affected <(sed 's/1\.h/0.h/' common.patch) a.gamma
make_patch repeats.patch <(head -5000 all/1/repeats && echo end) /dev/null
expect_failure 2 'too common to tell' gammafs affected repeats.patch a.gamma

# Old lines without a word, or with only a frequent one, are judged under the patch's own name.
mkdir -p braces/{1..4}/{unit,other} && cd braces
printf 'test one {\n  {\n    {\n    }\n  }\n}\n' | tee 1/unit/{'[a].tcl',b.tcl} >'1/other/[a].tcl'
printf 'test two {\n    {\n  }\n}\n' | cat '1/unit/[a].tcl' - | tee '3/other/[a].tcl' >'2/unit/[a].tcl'
printf 'test three {\n{\n{\n}\n}\n}\n' | cat '2/unit/[a].tcl' - >'3/unit/[a].tcl'
echo more | cat 1/unit/b.tcl - >'4/other/[a].tcl'
sed 's/$/\r/' 1/unit/b.tcl >'4/unit/[a].tcl'
make_patch ../append.patch {1,2}/unit/'[a].tcl'
awk 'BEGIN { while (count++ < 70000) print "return 0;" }' >1/returns.c
echo 'return 0;' >1/one.c
echo 'return 1;' >2/one.c
make_patch ../return.patch {1,2}/one.c
cd ..
gammafs pack braces -o a.gamma --force 2>/dev/null
expect_states 0 'before 1 1 other/[a].tcl
after 3 3 other/[a].tcl
before 1 1 unit/[a].tcl
after 2 3 unit/[a].tcl
before 4 4 unit/[a].tcl' append.patch
expect_notice 'left out in files of other names'
expect_states 0 $'before 1 1 one.c\nafter 2 2 one.c' return.patch
expect_notice 'too common to tell'
# The name is what counts there, however it was written.
for damage in 's/\t/    /' 's/\t/ /' 's/\t.*/ /' 's,/,\\,g'; do
    expect_states 0 $'before 1 1 one.c\nafter 2 2 one.c' <(sed "1,2$damage" return.patch)
done
expect_states 1 'after 1 1 unit/b.tcl' <(printf -- '--- a/unit/b.tcl\n+++ b/unit/b.tcl\n@@ -6 +6 @@\n-};\n+}\n')

# A copy may gain or lose a byte-order mark, just before the line that the patch changes.
mkdir -p marks/{1..3} && echo 'using System.Unsafe;' >marks/1/a.cs && echo 'using System;' >marks/3/a.cs
printf '\xef\xbb\xbf' | cat - marks/1/a.cs >marks/2/a.cs
gammafs pack marks -o a.gamma --force 2>/dev/null
for old in 1 2; do
    expect_states 0 $'before 1 2 a.cs\nafter 3 3 a.cs' <(diff -u marks/{$old,3}/a.cs)
done

# refused MESSAGE_PART COMMAND...: the command makes the patch.
refused() {
    "${@:2}" >bad.patch || true
    expect_failure 2 "$1" gammafs affected bad.patch a.gamma
}
refused 'bad.patch: it holds no unified diff' true
refused 'bad.patch:6: the patch ends in the middle' head -6 both.patch
refused 'bad.patch:6: this line does not fit' sed '5s/(/\n(/' both.patch
refused 'bad.patch:11: the hunk before this line is longer' sed '10a+more' both.patch
refused 'bad.patch:1: no lines with ---' sed 1,2d both.patch
refused 'context diff' diff -c all/{1,2}/src/sum.c
refused 'colours' git -C repo diff --color v1 v10
refused 'indented' sed 's/^/> /' both.patch
refused 'starts as UTF-16, but is not' printf '\xff\xfeodd'
refused 'bad.patch:4: this line starts with a no-break space' sed 's/^ /\xc2\xa0/' both.patch
refused 'bad.patch:11: the header of this hunk' sed '11s/.*/@@ ... @@/' both.patch
refused 'compressed' gzip -c both.patch
refused 'combined diff' sed 's/^@@/@@@/' both.patch
refused 'git mailinfo' sed '1i Content-Transfer-Encoding: quoted-printable' both.patch
refused 'git mailinfo' eval 'cat insert.patch && echo Content-transfer-encoding: Quoted-Printable && cat delete.patch'
refused 'git mailinfo' eval 'echo Content-Transfer-Encoding: base64 && base64 both.patch'
refused 'a CR alone' tr '\n' '\r' <both.patch
expect_failure 2 '16 MiB' gammafs affected /dev/zero a.gamma
expect_failure 2 'absent.gamma' gammafs affected both.patch a.gamma absent.gamma
