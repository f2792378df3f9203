;; Rewrites (fib size), in Peano's numerals, to normal form by matching rules innermost first, and
;; prints the Fibonacci number that results. In a rule a symbol is a variable, and a list is an
;; operator with its operands.

(define size (if (defined? 'size) size 23))

(define rules
  '(((add (z) y) y)
    ((add (s x) y) (add x (s y)))
    ((fib (z)) (z))
    ((fib (s (z))) (s (z)))
    ((fib (s (s x))) (add (fib x) (fib (s x))))))

;; Extends `bindings` so that `pattern` stands for `term`, or gives #f.
(define (match pattern term bindings)
  (cond ((symbol? pattern) (cons (cons pattern term) bindings))
        ((eq? (car pattern) (car term)) (match-all (cdr pattern) (cdr term) bindings))
        (else #f)))

(define (match-all patterns terms bindings)
  (if (and bindings (pair? patterns))
      (match-all (cdr patterns) (cdr terms) (match (car patterns) (car terms) bindings))
      bindings))

;; The normal form of a term whose operands are normal already.
(define (reduce term untried)
  (if (null? untried)
      term
      (let ((bindings (match (caar untried) term '())))
        (if bindings
            (instantiate (cadr (car untried)) bindings)
            (reduce term (cdr untried))))))

(define (instantiate template bindings)
  (if (symbol? template)
      (cdr (assq template bindings))
      (reduce (cons (car template) (map (lambda (t) (instantiate t bindings)) (cdr template)))
              rules)))

(define (numeral n)
  (if (= n 0) '(z) (list 's (numeral (- n 1)))))

(define (count term n)
  (if (eq? (car term) 'z) n (count (cadr term) (+ n 1))))

(define answer (count (reduce (list 'fib (numeral size)) rules) 0))
(display answer)
(newline)
