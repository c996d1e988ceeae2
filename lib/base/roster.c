#include "roster.h"

struct pool lgi_roster = {.item_size = sizeof(struct roster_entry)};

static struct roster_entry *entry_of(uintptr_t user)
{
    return lgi_pool_at(&lgi_roster, user & ID_MASK);
}

uintptr_t lgi_roster_join(uint32_t thread, pid_t tid, const void *awaited)
{
    uint32_t id = lgi_pool_take(&lgi_roster, &(uint32_t){0});
    if (!id)
        return 0;
    struct roster_entry *entry = entry_of(id);
    uintptr_t user = ++entry->uses << ID_BITS | id;
    entry->awaited = awaited;
    STORE(&entry->thread, thread, relaxed);
    STORE(&entry->tid, (uint32_t)tid, relaxed);
    STORE(&entry->user, user, release); /* pairs with lgi_user_is_alive, for the last user */
    return user;
}

void lgi_roster_leave(uintptr_t user)
{
    STORE(&entry_of(user)->user, 0, release); /* pairs with lgi_user_is_alive */
    lgi_pool_give(&lgi_roster, user & ID_MASK);
}

bool lgi_user_is_alive(uintptr_t user)
{
    return LOAD(&entry_of(user)->user, acquire) == user; /* pairs with both stores above */
}

pid_t lgi_roster_tid_of(uint32_t thread)
{
    struct roster_entry *entry;
    for (uint32_t id = 1; (entry = lgi_pool_at(&lgi_roster, id)); id++)
        if (LOAD(&entry->thread, relaxed) == thread)
            return (pid_t)LOAD(&entry->tid, relaxed);
    return 0;
}

void lgi_roster_keep_only(uintptr_t user, pid_t tid)
{
    for (uint32_t id = 0; (id = lgi_pool_next(&lgi_roster, id));) {
        if (id == (user & ID_MASK))
            STORE(&entry_of(id)->tid, (uint32_t)tid, relaxed);
        else
            lgi_roster_leave(id);
    }
}
