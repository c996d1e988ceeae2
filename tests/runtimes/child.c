/* Shows what it was started with. The tests link it statically, and against musl. */
#include <stdio.h>
#include <stdlib.h>

#ifndef MARK
#define MARK "MARK"
#endif

int main(int argc, char **argv)
{
    const char *mark = getenv(MARK);
    printf("%d arguments, the last %s, mark %s\n", argc, argv[argc - 1], mark ? mark : "none");
    return 5;
}
