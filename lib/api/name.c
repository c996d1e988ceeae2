/* The public functions of names. */
#include "holders/name.h"

#include "core/binding.h"
#include "holders/fork.h"

#include <string.h>

int lg_set_name(lg_lock_t *lock, const char *name)
{
    size_t length = name ? strnlen(name, LG_NAME_MAX + 1) : 0;
    WATCH_SCOPE(UNWATCHED);
    if (check_lock(lock_of(lock), false) == EINVAL)
        return EINVAL;
    if (length > LG_NAME_MAX)
        return ERANGE;
    notice_fork();
    if (length > 0)
        return lgi_name_set(lock_of(lock), name, length);
    lgi_name_remove(lock_of(lock));
    return 0;
}

int lg_get_name(const lg_lock_t *lock, char *buffer, size_t size)
{
    char name[LG_NAME_MAX + 1];
    size_t length;
    {
        WATCH_SCOPE(UNWATCHED);
        if (!buffer || check_lock(lock_of(lock), false) == EINVAL)
            return EINVAL;
        length = lgi_name_copy(lock_of(lock), name);
    }
    if (length >= size)
        return ERANGE;
    memcpy(buffer, name, length + 1);
    return 0;
}
