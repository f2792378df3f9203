#!/bin/bash
# Tests of the Scheme interpreter, and of the collector underneath it.
. examples/tap.sh

suite=examples/scheme/tests
programs=examples/scheme/programs
scheme=$bin/scheme
ulimit -S -s 8192

# passes NAME FILE COMMAND...: every check in FILE holds.
passes() {
    run "${@:3}" "$suite/check.scm" "$suite/$2.scm"
    like "$2, $1" "$status:$err$out" '^0:[1-9][0-9]+ checks$'
}

# answers BUILD CASES [OPTIONS COLLECTION]: each PROGRAM:SIZE:ANSWER in CASES comes out right, and
# the options have brought about that kind of collection.
answers() {
    local each program size answer
    for each in $2; do
        IFS=: read -r program size answer <<<"$each"
        BRINK_OPTIONS=${3:+$3,log=1} run "$bin/$1" -e "(define size $size)" "$programs/$program.scm"
        [ $# = 2 ] || err=$(grep -om1 "^brink: $4" <<<"$err")
        is "$program $size, ${3:-$1}" "$status:$out:$err" "0:$answer:${4:+brink: $4}"
    done
}

tiny="queens:4:2 deriv:3:6 mergesort:5:871093493 rewrite:3:2 life:1:6"
small="queens:8:92 deriv:7:5040 mergesort:3000:195659007 rewrite:13:233 life:60:79"

for build in scheme scheme-checked ${TEST_ALL:+scheme-boehm}; do
    passes "$build" language "$bin/$build"
    passes "$build" limits env BRINK_OPTIONS=heap_limit=32M GC_MAXIMUM_HEAP_SIZE=32M "$bin/$build"
    answers "$build" "$small"
done

if [ -n "${TEST_ALL:-}" ]; then
    answers scheme "$tiny" stress=1,verify=1 major
    answers scheme "$small" stress=1000,verify=1 major
    answers scheme "$small" major=compact,stress=1000,verify=1 compaction
    answers scheme "$small" pause=1ms,stress=1000,verify=1 step
fi
answers scheme "$small" heap_limit=2M minor
answers scheme deriv:9:362880 major=compact compaction
answers scheme deriv:9:362880 pause=1ms step
period=$([ -n "${TEST_ALL:-}" ] && echo 7 || echo 499)
for options in stress=$period,verify=1 major=compact,stress=$period,verify=1 pause=1ms,stress=$period; do
    passes "$options" language env BRINK_OPTIONS="$options" "$scheme"
done
for options in major=compact pause=1ms; do
    passes "$options" limits env BRINK_OPTIONS=heap_limit=16M,$options "$scheme"
done

# Reads standard input.
converses() {
    run "$scheme"
    is "$1" "$status:$out:$err" "0:$2:$3"
}
converses "the REPL prints as source" $'(1 "a\\n" #\\b #(#t ()) . x)\n#<procedure car>' "" <<'END'
'(1 "a\n" #\b #(#t ())
  . x) ; a comment
(define nothing 0) car
END
converses "the REPL goes on after errors" $'1\n2' \
    $'error: not a pair: 1\nerror: misplaced dot\nerror: recursion too deep\nerror: unexpected end of input' <<'END'
(define x 1) (car x) x
(1 . 2 3 4)
(define (f) (+ (f) 1)) (f) (+ x 1) (
END
BRINK_OPTIONS=heap_limit=4M,verify=1 converses "the REPL goes on after the heap fills" 50000 \
    "error: out of memory" <<'END'
(define all '()) (let fill () (set! all (cons 1 all)) (fill))
(set! all '()) (length (vector->list (make-vector 50000)))
END

# fails NAME REGEX ARGUMENT...
fails() {
    run "$scheme" "${@:3}"
    like "$1" "$status:$err" "$2"
}
printf '(display 1)\n\n(car\n 5)' >"$scratch/wrong.scm"
printf '%0200000d' 0 | tr 0 '(' >"$scratch/deep.scm"
fails "an error names its file and line" '^1:scheme: .*wrong.scm:3: not a pair: 5$' "$scratch/wrong.scm"
fails "a missing file" '^1:scheme: cannot open .*missing: No such file' "$scratch/missing"
fails "a folder" '^1:scheme: .*cannot read .*: Is a directory$' "$scratch"
fails "a binary file" '^1:scheme: .*unexpected character' "$scheme"
fails "nesting without end" '^1:scheme: .*recursion too deep$' "$scratch/deep.scm"
fails "too large a number" '^1:scheme: -e:1: number out of range' -e 4611686018427387904
fails "a circular culprit" '^1:.*not a list: \(1 1 [1 ]*\.\.\.$' \
    -e '(define ring (list 1)) (set-cdr! ring ring) (length ring)'
fails "an unknown option" '^2:scheme: unknown option -x' -x
BRINK_OPTIONS=heap_limit=8M fails "a full heap that nothing catches" '^134:brink: out of memory' \
    -e '(let fill ((all 0)) (fill (cons 1 all)))'
run prlimit --nofile=20 "$scheme" -e "(do ((i 0 (+ i 1))) ((= i 30))
    (try (lambda () (load \"$scratch/wrong.scm\")) (lambda (m) (or (equal? m \"not a pair: 5\") (error m)))))"
is "a load that fails closes its file" "$status:$err" 0:

# sweeps BUILD CASES: wherever memory runs out in a program, loading it again gives the right
# answer. The sweep itself would pass a run that exits with an error, so that is looked for here.
sweeps() {
    local each program size answer fault faults="fail_alloc force_major" finished others
    local driver='(define (solve path wanted)
      (try (lambda () (load path)) (lambda (m) (if (equal? m "out of memory") (load path) (error m))))
      (unless (= answer wanted) (error "wrong answer from" path answer)))'
    for each in $2; do
        IFS=: read -r program size answer <<<"$each"
        driver+="(define size $size) (solve \"$programs/$program.scm\" $answer)"
    done
    for fault in $faults; do
        BRINK_OPTIONS=sweep=$fault "$bin/$1" -e "$driver" >"$scratch/$fault" 2>&1 &
    done
    wait
    for fault in $faults; do
        finished=$(grep -c "^ok .*$fault=[0-9]*$" "$scratch/$fault")
        others=$(grep -Ev '^ok .*=[0-9]+( \(out-of-memory report\)| is never reached)?$' "$scratch/$fault")
        like "$2 on $1, sweep=$fault" "$finished finished:$others" '^[0-9]{3,} finished:1\.\.[0-9]+$'
    done
}

# Until its fault comes, a trapping build takes a signal for each allocation. So the long sweep
# goes to the checked build.
if [ -n "${TEST_ALL:-}" ]; then
    sweeps scheme "${tiny%% *}"
    sweeps scheme-checked "${tiny#* }"
fi

done_testing
