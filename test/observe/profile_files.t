#!/bin/bash
# Profiles as people and their editors leave them.
# shellcheck source=examples/tap.sh
. examples/tap.sh

# Every later version of Brink has to load this file as it is.
original=test/observe/fixtures/version1.profile
edited=$scratch/edited

load() {
    cat >"$edited"
    BRINK_OPTIONS="pretenure=$edited" run "${BUILD:-build}/test/observe/fixtures/sites" fates
}

# loads NAME [PRETENURED SITES]
loads() {
    load
    is "$1" "$status:$out:$err" "0:old:${2- keep odd}:"
}

# refuses NAME REGEX
refuses() {
    load
    like "$1" "$((status != 0)):$out:$err" "^1::brink: .*$edited.*$2"
}

edit() {
    sed "$@" "$original"
}

loads "a version 1 profile" <"$original"
loads "a byte-order mark" < <(printf '\357\273\277' && cat "$original")
loads "CRLF" < <(edit 's/$/\r/')
loads "CR alone" < <(tr '\n' '\r' <"$original")
loads "UTF-16, as PowerShell writes it" < <(printf '\377\376' && edit 's/$/\r/' | iconv -t UTF-16LE)
loads "blank lines and comments" < <(printf '# mine\n\n' && edit 's/$/\n \t\n  # "a note\n/')
loads "no end to the last line" < <(printf %s "$(edit '/keep_half/d; s/ # obj.*//')")
loads "tabs, and no quotes where none are needed" \
    < <(edit 's/.*"keep".*/90\tsites.c\t102\tkeep\tentry/')
loads "80% is enough" " keep half odd" < <(edit 's/50.0%/80%/')
loads "79.9% is not" < <(edit 's/50.0%/79.9%/')
loads "a site can be commented out" " odd" < <(edit '/"keep"/s/^/#/')
loads "a profile may have no sites" "" <<<'brink-profile 1'

for stale in 's/ 102 / 103 /' 's/"keep"/"renamed"/' '/"keep"/s/"entry"/"other"/' '/"keep"/s/sites.c/x.c/'; do
    load < <(edit "$stale")
    like "a stale site is skipped with a warning: $stale" "$status:$out:$err" \
        $'^0:old: odd:brink: warning: line 6 [^\n]*stale[^\n]*$'
done

refuses "a short line is named" 'line 6: a site needs' < <(edit '6s/ "entry".*//')
refuses "so is a bad survival" 'line 4: the survival' < <(edit '4s/0.0%/lots/')
refuses "and one over 100%" 'line 7: the survival' < <(edit '7s/50.0/150/')
refuses "and a bad line number" "line 6: the site's line" < <(edit '6s/102/ten/')
refuses "and an open quotation" 'line 6: a quotation' < <(edit '6s/"entry"/"entry/')
refuses "lines are counted alike with CRLF" 'line 6: ' < <(edit '6s/102/ten/; s/$/\r/')
refuses "a missing version" 'line 3: a profile begins with' < <(edit 1d)
refuses "a later version" 'line 1: .*later Brink' < <(edit '1s/1/2/')
refuses "an empty file" 'empty' </dev/null
refuses "a file that is not text" 'not UTF-8' < <(printf 'brink\0\1\2')
BRINK_OPTIONS="pretenure=$scratch/absent" run "${BUILD:-build}/test/observe/fixtures/sites"
like "a missing file" "$((status != 0)):$err" "^1:brink: .*$scratch/absent: No such file"

done_testing
