/* Makes a program of a plug-in's source. */
#include "expect.h"

extern const struct scenario scenarios[];

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++)
        run_scenario(scenarios, argv[i]);
    return 0;
}
