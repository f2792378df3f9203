;; The stack, the heap and the symbol table. The heap must have a limit.

(define (repeat n action) (do ((i 0 (+ i 1))) ((= i n)) (action i)))
(define (depth n) (if (= n 0) 0 (+ 1 (depth (- n 1)))))
(define (nest n inner) (if (= n 0) inner (nest (- n 1) (list inner))))
(define (hoard all) (hoard (cons (make-vector 20 all) all)))
(define (name n) (string->symbol (string-append "name-" (number->string n))))
(define kept (list 'kept "safe" (vector 1 2)))

(define (through-every-tail n)
  (cond ((= n 0) 'done)
        (else (and #t (or #f (when #t (let* ((m (- n 1))) 0 (apply through-every-tail (list m)))))))))

;; Fills the heap, and then needs much of it back.
(define (exhaust)
  (let ((message (try (lambda () (hoard '())) (lambda (message) message))))
    (list message (length (vector->list (make-vector 100000))))))

(check-errors '(
  (depth -1)                                   "recursion too deep"
  (let again () (map (lambda (x) (again)) '(1)))  "recursion too deep"
  (equal? (nest 200000 1) (nest 200000 1))     "recursion too deep"
  (eval (nest 200000 'list))                   "recursion too deep"))

(check-values '(
  (depth 5000)                                 5000
  (through-every-tail 300000)                  done
  (exhaust)                                    ("out of memory" 100000)
  (exhaust)                                    ("out of memory" 100000)
  kept                                         (kept "safe" #(1 2))

  ;; Stale words on the stack may hold a few of the dropped symbols.
  (let ((before (symbol-count)) (held (name -1)))
    (eval (list 'define (name -2) 7))
    (repeat 20000 name)
    (collect)
    (list (< (symbol-count) (+ before 100)) (eq? held (name -1)) (eval (name -2))))
                                               (#t #t 7)
  (let ((held (make-vector 2000)) (same 0))
    (repeat 2000 (lambda (i) (vector-set! held i (name i))))
    (collect)
    (repeat 2000 (lambda (i) (if (eq? (vector-ref held i) (name i)) (set! same (+ same 1)))))
    same)                                      2000))

(report)
