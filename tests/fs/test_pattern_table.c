/* The names of patterns, in memory and past it. */
#include "search/pattern_table.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <string.h>

enum {
    COUNT = 3000
};

static const char *name_of(int number, char name[MAGIC_MAX_NAME + 1])
{
    (void)snprintf(name, MAGIC_MAX_NAME + 1, "%0*d", 1 + number * 37 % MAGIC_MAX_NAME, number);
    return name;
}

static void expect_name(struct pattern_table *table, uint32_t record, int number)
{
    char name[MAGIC_MAX_NAME + 1];
    struct pattern_record pattern;
    cr_assert(pattern_table_get(table, record, &pattern) == 0 &&
              pattern.search == (uint64_t)number &&
              strcmp(pattern.name, name_of(number, name)) == 0);
}

Test(pattern_table, reuses_only_what_is_forgotten)
{
    struct pattern_table *table = pattern_table_new();
    cr_assert_not_null(table);
    char name[MAGIC_MAX_NAME + 1];
    uint32_t records[COUNT];
    for (int number = 0; number < COUNT; number++)
        cr_assert_eq(pattern_table_add(table, number, name_of(number, name), &records[number]), 0);
    for (int number = 0; number < COUNT; number++) {
        expect_name(table, records[number], number);
        pattern_table_retain(table, records[number]);
        pattern_table_forget(table, records[number], number % 100 == 0 ? 1 : 2);
    }

    uint32_t record = 0;
    for (int number = 0; number < 2 * COUNT; number++) {
        cr_assert_eq(pattern_table_add(table, number, name_of(number, name), &record), 0);
        pattern_table_forget(table, record, 1);
    }
    cr_assert_lt(record, records[COUNT - 1]);
    for (int number = 0; number < COUNT; number += 100)
        expect_name(table, records[number], number);
    pattern_table_free(table);
}
