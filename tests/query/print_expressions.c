/* Usage: print_expressions SEED COUNT [WORD]...  Without words, they are extended expressions. */
#include "query/expressions.h"

#include <stdio.h>
#include <stdlib.h>

int main(int count, char **arguments)
{
    if (count < 3)
        return 2;
    struct random random = {strtoull(arguments[1], NULL, 10)};
    for (uint64_t left = strtoull(arguments[2], NULL, 10); left > 0; left--) {
        char expression[EXPRESSION_BYTES];
        if (count == 3)
            expression_make_branching(&random, true, expression);
        else
            expression_make(&random, (const char *const *)arguments + 3, (size_t)count - 3,
                            expression);
        puts(expression);
    }
    return fflush(stdout) == 0 ? 0 : 1;
}
