/* peg [SCALE]: searches triangular peg solitaire as translated Prolog would, like Cheng, Harper and
 * Lee's Peg. Holes are long-lived reference cells, each assignment goes on a trail, and
 * backtracking undoes it, so a few old slots are stored to all the time. */
#include "contender.h"

enum { ROWS = 5, HOLES = ROWS * (ROWS + 1) / 2, MAX_JUMPS = 6 * HOLES, POSITIONS = 2500000 };
enum { ASSIGNMENTS_PER_JUMP = 3 };

typedef struct term {
    bool has_peg;
    uint32_t move;
} term;
TYPE(term);

typedef struct hole {
    term *value;
} hole;
TYPE(hole, value);

typedef struct trail {
    hole *assigned;
    term *earlier;
    struct trail *next;
} trail;
TYPE(trail, assigned, earlier, next);

typedef struct game {
    hole *holes[HOLES];
    trail *undo;
} game;
TYPE(game, holes, undo);

static struct jump {
    int from, over, to;
} jumps[MAX_JUMPS];
static size_t jump_count;
static size_t positions_left;

static int hole_index(int row, int column)
{
    return column >= 0 && column <= row && row < ROWS ? row * (row + 1) / 2 + column : -1;
}

static void list_jumps(void)
{
    static const int directions[][2] = {{0, 1}, {0, -1}, {1, 0}, {-1, 0}, {1, 1}, {-1, -1}};
    for (int row = 0; row < ROWS; row++) {
        for (int column = 0; column <= row; column++) {
            for (size_t i = 0; i < LENGTH(directions); i++) {
                const int down = directions[i][0];
                const int across = directions[i][1];
                const struct jump jump = {hole_index(row, column),
                                          hole_index(row + down, column + across),
                                          hole_index(row + 2 * down, column + 2 * across)};
                if (jump.to >= 0)
                    jumps[jump_count++] = jump;
            }
        }
    }
}

static term *new_term(bool has_peg, uint32_t move)
{
    term *const result = NEW_ATOMIC(term);
    *result = (term){has_peg, move};
    return result;
}

static void assign(game *board, int index, bool has_peg, uint32_t move)
{
    hole *const target = board->holes[index];
    trail *const entry = NEW(trail);
    *entry = (trail){target, target->value, board->undo};
    SET(board->undo, entry);
    SET(target->value, new_term(has_peg, move));
}

static void undo_assignment(game *board)
{
    trail *const entry = board->undo;
    RELEASE(entry->assigned->value);
    SET(entry->assigned->value, entry->earlier);
    SET(board->undo, entry->next);
    RELEASE(entry);
}

/* One goal of a jump: it fails, or leaves an assignment on the trail. */
static bool flip(game *board, int index, bool has_peg, uint32_t move)
{
    if (board->holes[index]->value->has_peg != has_peg)
        return false;
    assign(board, index, !has_peg, move);
    return true;
}

/* A checksum of the solutions found before the positions run out. */
static uint64_t search(game *board, uint32_t move)
{
    if (move == HOLES - 1)
        return board->holes[0]->value->move + 1;
    const trail *const choice_point = board->undo;
    uint64_t checksum = 0;
    for (size_t i = 0; i < jump_count && positions_left > 0; i++) {
        if (flip(board, jumps[i].from, true, move) && flip(board, jumps[i].over, true, move) &&
            flip(board, jumps[i].to, false, move)) {
            positions_left--;
            checksum += search(board, move + 1);
        }
        while (board->undo != choice_point)
            undo_assignment(board);
    }
    return checksum;
}

int main(int argc, char **argv)
{
    positions_left = scaled(POSITIONS, workload_begin(argc, argv));
    list_jumps();
    game *const board = NEW(game);
    board->undo = NULL;
    for (int i = 0; i < HOLES; i++) {
        board->holes[i] = NEW(hole);
        SET(board->holes[i]->value, new_term(true, 0));
    }
    uint64_t answer = 0;
    for (int empty = 0; positions_left > 0; empty = (empty + 1) % HOLES) {
        assign(board, empty, false, 0);
        answer = mix(answer, search(board, 1));
        undo_assignment(board);
    }
    const size_t longest_trail = 1 + ASSIGNMENTS_PER_JUMP * (HOLES - 2);
    struct footprint peak = footprint_of(1, sizeof(game));
    peak = footprint_sum(peak, footprint_of(HOLES, sizeof(hole)));
    peak = footprint_sum(peak, footprint_of(HOLES + longest_trail, sizeof(term)));
    return workload_end(answer, footprint_sum(peak, footprint_of(longest_trail, sizeof(trail))));
}
