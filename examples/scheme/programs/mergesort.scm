;; Sorts `size` pseudo-random numbers without changing any pair, and prints a checksum that depends
;; on their order.

(define size (if (defined? 'size) size 250000))

(define (random-list n seed found)
  (if (= n 0)
      found
      (random-list (- n 1) (modulo (* seed 48271) 2147483647) (cons seed found))))

(define (merge a b merged)
  (cond ((null? a) (append (reverse merged) b))
        ((null? b) (merge b a merged))
        ((< (car b) (car a)) (merge a (cdr b) (cons (car b) merged)))
        (else (merge (cdr a) b (cons (car a) merged)))))

(define (merge-pairs runs merged)
  (if (and (pair? runs) (pair? (cdr runs)))
      (merge-pairs (cddr runs) (cons (merge (car runs) (cadr runs) '()) merged))
      (append runs merged)))

(define (merge-all runs)
  (if (null? (cdr runs)) (car runs) (merge-all (merge-pairs runs '()))))

(define (checksum numbers sum)
  (if (null? numbers)
      sum
      (checksum (cdr numbers) (modulo (+ (* sum 31) (car numbers)) 1000000007))))

(define answer (checksum (merge-all (cons '() (map list (random-list size 1 '())))) 0))
(display answer)
(newline)
