/*
 * Threads count in a table in memory. With one connection they contend for its recursive mutex,
 * and with a connection each, for the static mutex of SQLite's allocator.
 */
#include <sqlite3.h>
#include <stddef.h>

#include "load.h"
#include "sqlite-locks.h"

static sqlite3 *connections[MOST_THREADS];
static unsigned connection_count;

static void execute(sqlite3 *connection, const char *statements)
{
    REQUIRE(sqlite3_exec(connection, statements, NULL, NULL, NULL) == SQLITE_OK);
}

static void connect_each(bool with_lockguard, unsigned threads)
{
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_FULLMUTEX;

    REQUIRE(!with_lockguard || sqlite_use_lockguard() == SQLITE_OK);
    connection_count = threads;
    for (unsigned i = 0; i < connection_count; i++) {
        REQUIRE(sqlite3_open_v2(":memory:", &connections[i], flags, NULL) == SQLITE_OK);
        execute(connections[i], "create table counters (id integer primary key, value);"
                                "insert into counters values (0, 0), (1, 0), (2, 0), (3, 0)");
    }
}

static void connect_once(bool with_lockguard, unsigned threads)
{
    (void)threads;
    connect_each(with_lockguard, 1);
}

static void count(unsigned thread)
{
    char *update =
        sqlite3_mprintf("update counters set value = value + 1 where id = %u", thread % 4);

    REQUIRE(update != NULL);
    execute(connections[thread % connection_count], update);
    sqlite3_free(update);
}

static void check_the_sum(uint64_t steps)
{
    uint64_t sum = 0;

    for (unsigned i = 0; i < connection_count; i++) {
        sqlite3_stmt *query;

        REQUIRE(sqlite3_prepare_v2(connections[i], "select sum(value) from counters", -1, &query,
                                   NULL) == SQLITE_OK);
        REQUIRE(sqlite3_step(query) == SQLITE_ROW);
        sum += (uint64_t)sqlite3_column_int64(query, 0);
        sqlite3_finalize(query);
        REQUIRE(sqlite3_close(connections[i]) == SQLITE_OK);
    }
    REQUIRE(sum == steps);
    REQUIRE(sqlite3_shutdown() == SQLITE_OK);
}

static void *intrude(void *mutex)
{
    sqlite3_mutex_leave(mutex);
    REQUIRE(sqlite3_mutex_try(mutex) == SQLITE_BUSY);
    return NULL;
}

static void try_adapter(void)
{
    sqlite3_mutex *mutex = sqlite3_db_mutex(connections[0]);

    REQUIRE(sqlite_use_lockguard() == SQLITE_MISUSE);
    sqlite3_mutex_enter(mutex);
    REQUIRE(sqlite3_mutex_try(mutex) == SQLITE_OK);
    sqlite3_mutex_leave(mutex);
    in_other_thread(intrude, mutex);
    sqlite3_mutex_leave(mutex);
}

const struct load loads[] = {
    {"one-connection", connect_once, count, check_the_sum, try_adapter},
    {"connections", connect_each, count, check_the_sum, try_adapter},
    {0},
};
