/* cells [COUNT]: the memory that live 16-byte cells take after a major collection. */
#include "list.h"

static uint64_t resident_bytes(void)
{
    static const char path[] = "/proc/self/status";
    static const char label[] = "VmRSS:";
    FILE *const file = fopen(path, "r");
    char line[256];
    while (file != NULL && fgets(line, sizeof line, file) != NULL) {
        if (strncmp(line, label, strlen(label)) == 0) {
            (void)fclose(file);
            return strtoull(line + strlen(label), NULL, 10) * 1024;
        }
    }
    die("cannot read the resident size", path);
}

int main(int argc, char **argv)
{
    const cell *const list = list_build(count_argument(argc, argv, 1, 1), 0);
    brink_collect();
    print_figure("resident_bytes", resident_bytes());
    print_figure("live_bytes", stats_now().live_bytes);
    print_figure("heap_bytes", stats_now().heap_bytes);
    print_answer(list_sum(list));
    return 0;
}
