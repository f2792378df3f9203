;; Runs Conway's Life from the R-pentomino for `size` generations, and prints the population. It
;; settles at 116 in generation 1103.
;; A board is a sorted list of (place . weight), where a place is x + y * row.

(define size (if (defined? 'size) size 1103))
(define row 1000000)

(define (shift board by)
  (map (lambda (cell) (cons (+ (car cell) by) (cdr cell))) board))

(define (add a b)
  (cond ((null? a) b)
        ((null? b) a)
        ((< (caar a) (caar b)) (cons (car a) (add (cdr a) b)))
        ((> (caar a) (caar b)) (add b a))
        (else (cons (cons (caar a) (+ (cdar a) (cdar b))) (add (cdr a) (cdr b))))))

(define (sides board by)
  (add (shift board by) (shift board (- by))))

;; Live cells weigh 1. Counting neighbours twice and the cell itself once, 5 to 7 means alive.
(define (survivors board)
  (cond ((null? board) '())
        ((<= 5 (cdar board) 7) (cons (cons (caar board) 1) (survivors (cdr board))))
        (else (survivors (cdr board)))))

(define (step board)
  (let* ((beside (sides board 1))
         (around (add beside (sides (add board beside) row))))
    (survivors (add board (add around around)))))

(define (run board generations)
  (if (= generations 0) board (run (step board) (- generations 1))))

(define r-pentomino
  (map (lambda (x y) (cons (+ x (* y row)) 1)) '(1 2 0 1 1) '(0 0 1 1 2)))

(define answer (length (run r-pentomino size)))
(display answer)
(newline)
