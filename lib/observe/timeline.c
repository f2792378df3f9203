#include "observe/timeline.h"

#include "observe/stats.h"
#include "trap/report.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

static long file = -1;

/* Raw calls, because this runs inside pauses. Each event is written whole and at once, and the
 * format allows the closing bracket to be missing, so a crash leaves a file that opens. */
static void put(const char *text, int length)
{
    if (syscall(SYS_write, file, text, length) == length)
        return;
    report("the timeline could not be written, and ends here");
    timeline_abandon();
}

bool timeline_open(const char *path)
{
    timeline_close();
    file = syscall(SYS_openat, AT_FDCWD, path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (file < 0)
        return false;
    char text[256];
    put(text, snprintf(text, sizeof text,
                       "[{\"name\":\"process_name\",\"ph\":\"M\",\"pid\":%d,"
                       "\"args\":{\"name\":\"brink\",\"brink_timeline_version\":1}}",
                       (int)getpid()));
    return true;
}

void timeline_note(const char *name, const struct brink_event *event)
{
    if (file < 0)
        return;
    char text[512];
    const uint64_t start = event->start_ns - costs.started_ns;
    put(text,
        snprintf(text, sizeof text,
                 ",\n{\"name\":\"%s\",\"cat\":\"gc\",\"ph\":\"X\",\"pid\":%d,\"tid\":%ld,"
                 "\"ts\":%" PRIu64 ".%03" PRIu64 ",\"dur\":%" PRIu64 ".%03" PRIu64
                 ",\"args\":{\"copied_bytes\":%" PRIu64 "}},\n"
                 "{\"name\":\"heap\",\"ph\":\"C\",\"pid\":%d,\"ts\":%" PRIu64
                 ",\"args\":{\"heap_bytes\":%" PRIu64 ",\"live_bytes\":%" PRIu64 "}}",
                 name, (int)getpid(), syscall(SYS_gettid), start / 1000, start % 1000,
                 event->pause_ns / 1000, event->pause_ns % 1000, event->copied_bytes, (int)getpid(),
                 (start + event->pause_ns) / 1000, event->heap_bytes, event->live_bytes));
}

void timeline_close(void)
{
    if (file >= 0)
        put("]\n", 2);
    timeline_abandon();
}

void timeline_abandon(void)
{
    if (file >= 0)
        syscall(SYS_close, file);
    file = -1;
}
