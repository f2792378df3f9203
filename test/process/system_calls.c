/* The kernel and other libraries use heap memory while collections run. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { PIECES = 40, LENT = 200 };

static size_t piece_bytes;
static int pipe_ends[2];

static void read_pieces(size_t index)
{
    (void)index;
    for (int piece = 0; piece < PIECES; piece++) {
        char *buffer = brink_new_bytes(piece_bytes);
        for (size_t filled = 0; filled < piece_bytes;) {
            const ssize_t count = read(pipe_ends[0], buffer + filled, piece_bytes - filled);
            CHECK_THAT(count > 0, "read: %s", strerror(errno));
            filled += (size_t)count;
        }
        for (size_t i = 0; i < piece_bytes; i++)
            CHECK(buffer[i] == piece + 1);
    }
}

static void read_during_collections(void)
{
    struct crew reader;
    CHECK(pipe(pipe_ends) == 0);
    crew_start(&reader, 1, read_pieces);
    for (int half = 0; half < 2 * PIECES; half++) {
        const char *buffer = memset(brink_new_bytes(piece_bytes), half / 2 + 1, piece_bytes);
        crew_nap();
        collect_and_overwrite();
        CHECK(write(pipe_ends[1], buffer, piece_bytes / 2) == (ssize_t)piece_bytes / 2);
    }
    crew_join(&reader);
}

static NOINLINE void lend(trail **borrower)
{
    for (size_t i = 0; i < LENT; i++) {
        borrower[i] = trail_new();
        brink_pin(borrower[i]);
    }
}

static trail *returned[LENT];
BRINK_ROOT(returned);

static NOINLINE void take_back(trail **borrower)
{
    for (size_t i = 0; i < LENT; i++) {
        trail_check_moved(borrower[i]);
        returned[i] = borrower[i];
        brink_unpin(borrower[i]);
    }
}

static NOINLINE size_t count_moved_heads(void)
{
    size_t moved = 0;
    for (size_t i = 0; i < LENT; i++)
        moved += !is_at(returned[i], returned[i]->birthplace);
    return moved;
}

static void lent_out(void)
{
    trail **borrower = calloc(LENT, sizeof(trail *));
    CHECK(borrower != NULL);
    lend(borrower);
    churn();
    collect_and_overwrite();
    take_back(borrower);
    CHECK(count_moved_heads() == 0);
    collect_and_overwrite();
    CHECK(count_moved_heads() > LENT - 10);
    free(borrower);
}

int main(void)
{
    piece_bytes = 1000;
    tap_case("read fills a small buffer while another thread collects", "",
             read_during_collections);
    tap_case("read fills a small buffer while another thread collects", "major=compact",
             read_during_collections);
    piece_bytes = 100 * KIB;
    tap_case("read fills a large buffer while another thread collects", "",
             read_during_collections);
    tap_case("a pointer lent to malloc memory is unmoved until unpinned", "", lent_out);
    tap_case("a pointer lent to malloc memory is unmoved until unpinned", "major=compact",
             lent_out);
    return tap_done();
}
