;; Differentiates (x + 1)(x + 2)...(x + size) symbolically, `size` times over, and prints the value
;; of the result, which is the factorial of `size`.

(define size (if (defined? 'size) size 9))

(define (sum a b)
  (cond ((eq? a 0) b) ((eq? b 0) a) (else (list '+ a b))))

(define (product a b)
  (cond ((or (eq? a 0) (eq? b 0)) 0) ((eq? a 1) b) ((eq? b 1) a) (else (list '* a b))))

(define (deriv e)
  (cond ((not (pair? e)) (if (eq? e 'x) 1 0))
        ((eq? (car e) '+) (sum (deriv (cadr e)) (deriv (caddr e))))
        (else (sum (product (deriv (cadr e)) (caddr e))
                   (product (cadr e) (deriv (caddr e)))))))

(define (value e x)
  (cond ((pair? e) ((if (eq? (car e) '+) + *) (value (cadr e) x) (value (caddr e) x)))
        ((eq? e 'x) x)
        (else e)))

(define (polynomial n)
  (if (= n 0) 1 (product (sum 'x n) (polynomial (- n 1)))))

(define (nth-deriv e n)
  (if (= n 0) e (nth-deriv (deriv e) (- n 1))))

(define result (nth-deriv (polynomial size) size))
(unless (and (eq? (deriv result) 0) (= (value result 2) (value result 3)))
  (error "the result is not a constant"))

(define answer (value result 7))
(display answer)
(newline)
