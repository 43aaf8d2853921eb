/* Touches 4000 new pages before "begin", 1000 between that and "end", and 2000 after. */
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

static void touch(long pages, const char *then_say)
{
    const long page = sysconf(_SC_PAGESIZE);
    char *memory = mmap(NULL, pages * page, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    madvise(memory, pages * page, MADV_NOHUGEPAGE);
    /* Write one byte to each new page. Without huge pages, each write is one page fault. */
    for (long i = 0; i < pages; i++)
        memory[i * page] = 1;
    puts(then_say);
    fflush(stdout);
    usleep(500000);
}

int main(void)
{
    touch(4000, "begin");
    touch(1000, "end");
    touch(2000, "");
    return 0;
}
