/* Prints the cities that the portable kernel argv[1] picks from weights 1 to 20, evens tabu. */
#include <stdio.h>
#include <string.h>

#include "common/streams.h"
#include "rows/rows.h"

int main(int count, char **words)
{
    _Alignas(64) static float row[2 * MMAS_LANES];
    static mmas_batch batch = {.count = MMAS_SLOTS, .blocks = 2};
    uint16_t open[2] = {0xAAAA, 0x000A};
    const int is_first = count > 1 && !strcmp(words[1], "vroulette1");
    for (int city = 0; city < 20; city++)
        row[city] = (float)city + 1;
    for (int slot = 0; slot < MMAS_SLOTS; slot++) {
        batch.row[slot] = row;
        batch.open[slot] = open;
        mmas_seed_lanes(mmas_ant_key(1, 0, (uint64_t)slot), batch.stream[slot]);
    }
    for (int step = 0; step < 2000; step++) {
        mmas_rows_for(MMAS_PORTABLE)->select[!is_first](&batch);
        for (int slot = 0; slot < MMAS_SLOTS; slot++)
            printf("%d\n", batch.city[slot]);
    }
    return 0;
}
