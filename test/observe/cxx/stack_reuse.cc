/* An exception leaves frames whose scan was being reused. */
#include "cxx.h"

#include "../deep.h"

static void throw_from_bottom()
{
    check_scan_is_reused();
    throw 1;
}

static void after_exception()
{
    try {
        descend(DEEP_FRAMES, throw_from_bottom);
        CHECK_THAT(false, "nothing was thrown");
    } catch (int) {
        check_new_frames_are_scanned();
    }
}

int main()
{
    tap_case("frames are replaced after an exception", "verify=1", after_exception);
    return tap_done();
}
