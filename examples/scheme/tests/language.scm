(define (make-counter) (let ((n 0)) (lambda () (set! n (+ n 1)) n)))
(define (first-of pair) (car pair))

(check-values '(
  ;; Numbers
  (list (+) (+ 1 2 3 4 5 6) (- 5) (- 10 1 2) (*) (* -2 3 4) (abs -7))  (0 21 -5 7 1 -24 7)
  (list (quotient -7 2) (remainder -7 2) (modulo -7 2) (modulo 7 -2))  (-3 -1 1 -1)
  (list (< 1 2 3) (< 1 3 2) (= 2 2) (>= 2 2 1) (> 1 1) (<= 1 1))       (#t #f #t #t #f #t)
  (list (zero? 0) (even? -3) (odd? -3) (number? 'a))                   (#t #f #t #f)
  (+ 4611686018427387902 1)                                            4611686018427387903
  (- -4611686018427387903 1)                                           -4611686018427387904

  ;; Conditionals
  (list (if '() 1 2) (if #f 1 2) (when 0 1 2) (unless #f 3))           (1 2 2 3)
  (list (and) (and 1 2) (and #f (car 0)) (or) (or #f 3 (car 0)))       (#t 2 #f #f 3)
  (list (cond (#f 1) (2)) (cond (#f 1) (else 3 4)))                    (2 4)

  ;; Scope
  (let ((x 1)) (let ((x 2) (y x)) (list x y)))                         (2 1)
  (let* ((x 1) (x (+ x 1)) (y x)) (list x y))                          (2 2)
  (letrec ((e? (lambda (n) (or (= n 0) (o? (- n 1)))))
           (o? (lambda (n) (and (> n 0) (e? (- n 1))))))
    (list (e? 10) (e? 7)))                                             (#t #f)
  (let loop ((i 0) (all '())) (if (= i 3) all (loop (+ i 1) (cons i all))))  (2 1 0)
  (let ((loop 5)) (let loop ((i loop)) i))                             5
  (do ((i 0 (+ i 1)) (sum 0)) ((= i 5) sum) (set! sum (+ sum i)))      10
  (let () (define (f) (g)) (begin (define (g) 7)) (list (f) (defined? 'g)))  (7 #f)
  (let ((if list) (lambda 0)) (cond (#t (let ((x 1)) (if x 2 3)))))    (1 2 3)

  ;; Procedures
  (let ((a (make-counter)) (b (make-counter))) (a) (a) (list (a) (b))) (3 1)
  (map (lambda (f) (f)) (do ((i 0 (+ i 1)) (fs '() (cons (lambda () i) fs))) ((= i 2) fs)))  (1 0)
  (list ((lambda all all)) ((lambda (a . rest) (list a rest)) 1 2 3))  (() (1 (2 3)))
  (list (apply + 1 2 '(3 4)) (apply apply list '((1 2))))              (10 (1 2))
  (let ((saved car))
    (set! car cdr)
    (let ((got (first-of '(1 . 2)))) (set! car saved) got))            2
  (map procedure? (list car make-counter 'car))                        (#t #t #f)
  (eval '(* 6 7))                                                      42

  ;; Lists
  (append '(1) '() '(2 3) 4)                                           (1 2 3 . 4)
  (list (length '(a b)) (reverse '(1 2 3)) (list-ref '(a b c) 2))      (2 (3 2 1) c)
  (list (caar '((1) 2)) (cdar '((1 . 5))) (cddr '(1 2 3)) (caddr '(1 2 3)))  (1 5 (3) 3)
  (let ((p (cons 1 2))) (set-car! p (list 3)) (set-cdr! p "x") p)      ((3) . "x")
  (list (memq 'b '(a b c)) (memq (list 1) '((1))) (member (list 1) '((1))))  ((b c) #f ((1)))
  (list (assq 'b '((a 1) (b 2))) (assoc "b" '(("b" 2))) (assq 'c '())) ((b 2) ("b" 2) #f)
  (map + '(1 2 3) '(10 20))                                            (11 22)
  (let ((all '())) (for-each (lambda (x) (set! all (cons x all))) '(1 2)) all)  (2 1)
  (let ((ring (list 1 2))) (set-cdr! (cdr ring) ring) (map list? (list ring '(1 . 2) '())))
                                                                       (#f #f #t)
  (list (equal? '(1 #(2 "a")) '(1 #(2 "b"))) (equal? '#(1) '#(1 2)) (eq? '(1) '(1)))  (#f #f #f)

  ;; Vectors, small and too large to be moved
  (let ((v (make-vector 2 'a))) (vector-set! v 1 (list 1)) v)          #(a (1))
  (list (vector->list (vector 1 2)) (list->vector '()) (vector? '()))  ((1 2) #() #f)
  (let ((v (make-vector 600)))
    (do ((i 0 (+ i 1))) ((= i (vector-length v))) (vector-set! v i (list i)))
    (apply + (map car (vector->list v))))                              179700

  ;; Strings, characters and symbols
  (list (string-append "ab" "" "c") (substring "hello" 1 3) (make-string 2 #\x))  ("abc" "el" "xx")
  (list (string-length "a\n\"") (string-ref "a b" 1) (char->integer #\())  (3 #\space 40)
  (list (string<? "ab" "abc") (string<? "b" "ab") (string=? "a" "a"))  (#t #f #t)
  (list (number->string -12) (string->number "+34") (string->number "3x"))  ("-12" 34 #f)
  (list (eq? 'abc (string->symbol "abc")) (symbol->string 'Abc) (integer->char 65))  (#t "Abc" #\A)

  ;; Catching errors
  (try (lambda () 1) car)                                              1
  (try (lambda () (try (lambda () (error "in")) (lambda (m) (error m 'out)))) list)  ("in out")))

(check-errors '(
  nowhere                        "unbound variable: nowhere"
  (set! nowhere 1)               "unbound variable: nowhere"
  (letrec ((a b) (b 1)) a)       "unbound variable: b"
  (5)                            "not a procedure: 5"
  (car)                          "car: too few arguments: 0"
  (make-counter 1)               "make-counter: too many arguments: 1"
  ((lambda (a . b) a))           "lambda: too few arguments: 0"
  (apply +)                      "apply: too few arguments: 1"
  (apply + 1)                    "not a list: 1"
  (car "a")                      "not a pair: \"a\""
  (+ 1 'a)                       "not a number: a"
  (length '(1 . 2))              "not a list: (1 . 2)"
  (vector-ref (vector 1) 1)      "out of range: 1"
  (make-vector -1)               "out of range: -1"
  (substring "abc" 2 1)          "out of range: 2"
  (string-length 'a)             "not a string: a"
  (modulo 1 0)                   "division by zero"
  (+ 4611686018427387903 1)      "integer overflow"
  (* 4294967296 4294967296)      "integer overflow"
  (make-vector 1000000000000000) "out of memory"
  (make-string 1000000000000000) "out of memory"
  (error "mine:" 1 "two" '(#\3)) "mine: 1 \"two\" (#\\3)"
  ()                             "bad syntax: ()"
  (if)                           "bad syntax: (if)"
  (+ 1 . 2)                      "bad syntax: (+ 1 . 2)"
  (let ((x)) x)                  "bad syntax: (x)"
  (lambda (x 1) x)               "not a variable name: 1"
  (lambda (x x) x)               "duplicate variable: x"
  (list if)                      "keyword used as a variable: if"
  (cond (else 1) (2))            "else is not the last clause: (else 1)"
  (lambda () (if 1 (define x 2))) "misplaced definition: (define x 2)"))

(report)
