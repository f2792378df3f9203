;; Lists every way to place `size` queens on a board of that side, and prints how many there are.
;; A placement is a list of columns, the latest row first.

(define size (if (defined? 'size) size 11))

(define (safe? column placed distance)
  (or (null? placed)
      (and (not (= (car placed) column))
           (not (= (abs (- (car placed) column)) distance))
           (safe? column (cdr placed) (+ distance 1)))))

;; Adds to `found` each safe way to put one more queen on `placed`.
(define (extend placed column found)
  (cond ((= column 0) found)
        ((safe? column placed 1) (extend placed (- column 1) (cons (cons column placed) found)))
        (else (extend placed (- column 1) found))))

(define (extend-all placements found)
  (if (null? placements)
      found
      (extend-all (cdr placements) (extend (car placements) size found))))

(define (queens rows)
  (if (= rows 0) '(()) (extend-all (queens (- rows 1)) '())))

(define answer (length (queens size)))
(display answer)
(newline)
