;; Each check that fails prints a line. (report) prints how many ran.

(define checks 0)

(define (compare form got wanted)
  (set! checks (+ checks 1))
  (unless (equal? got wanted)
    (write (list form 'gave got 'and 'not wanted))
    (newline)))

(define (outcome form)
  (try (lambda () (eval form)) (lambda (message) (list 'error message))))

;; A table alternates forms and what each should give.
(define (check-table table wrap)
  (unless (null? table)
    (compare (car table) (outcome (car table)) (wrap (cadr table)))
    (check-table (cddr table) wrap)))

(define (check-values table) (check-table table (lambda (value) value)))
(define (check-errors table) (check-table table (lambda (message) (list 'error message))))

(define (report)
  (display checks)
  (display " checks"))
