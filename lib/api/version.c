#include <lockguard.h>

const char *lg_version(void)
{
    return PACKAGE_VERSION;
}
