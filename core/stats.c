#include "core/stats.h"

#include <string.h>

#define COUNTER_ROW(id, name, help) {name, 1, help},
#define GAUGE_ROW(id, name, help) {name, 0, help},
static const RekryStat rows[] = {COUNTERS(COUNTER_ROW) GAUGES(GAUGE_ROW)};

const RekryStat *rekry_stat_at(int index)
{
    return index >= 0 && index < STAT_COUNT ? &rows[index] : NULL;
}

Stat stat_find(const char *name)
{
    int index = 0;
    while (index < STAT_COUNT && strcmp(rows[index].name, name) != 0)
        index++;
    return (Stat)index;
}
