#include "memory.h"

#include "latch.h"
#include "shadow.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>

#define ARENA_SIZE ((size_t)256 * 1024)
#define MOST_POOLED_LINES 256

struct free_block {
    char untouched[CACHE_LINE / 2];
    struct free_block *next;
};

/* A fork may catch another thread in here, so each change takes effect with a single store. */
static struct latch latch;
static struct free_block *free_blocks[MOST_POOLED_LINES + 1]; /* by their size in lines */
static struct free_block *free_nodes;
static char *arena;
static size_t arena_left;

static void *map(size_t size)
{
    int saved = errno;
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    errno = saved;
    if (pages == MAP_FAILED)
        return NULL;
    lgi_shadow_hide(pages, size);
    return pages;
}

static void *carve(size_t size)
{
    if (arena_left < size) {
        char *fresh = map(ARENA_SIZE);
        if (!fresh)
            return NULL;
        lgi_shadow_forbid(fresh, ARENA_SIZE);
        arena_left = 0;
        LIGHT_FENCE(); /* pairs with the fork, which must not see the old size on the new arena */
        arena = fresh;
        LIGHT_FENCE();
        arena_left = ARENA_SIZE;
    }
    arena_left -= size;
    return arena + arena_left;
}

/* Memory checkers let nothing else near a free block. */
static struct free_block *next_of(struct free_block *block)
{
    lgi_shadow_allow(&block->next, sizeof(void *));
    return block->next;
}

static void *take(struct free_block **list, size_t size)
{
    latch_enter(&latch);
    struct free_block *block = *list;
    if (block)
        *list = next_of(block);
    else
        block = carve(size);
    latch_leave(&latch);
    return block;
}

static void put(struct free_block **list, struct free_block *block)
{
    latch_enter(&latch);
    lgi_shadow_allow(&block->next, sizeof(void *));
    block->next = *list;
    lgi_shadow_forbid(&block->next, sizeof(void *));
    LIGHT_FENCE(); /* pairs with the fork, which must not see the block before its link */
    *list = block;
    latch_leave(&latch);
}

static size_t lines_for(size_t size)
{
    return (size + CACHE_LINE - 1) / CACHE_LINE;
}

void *lgi_alloc(size_t size)
{
    size_t lines = lines_for(size);
    if (lines > MOST_POOLED_LINES)
        return map(size);
    void *block = take(&free_blocks[lines], lines * CACHE_LINE);
    if (!block)
        return NULL;
    lgi_shadow_forbid(block, lines * CACHE_LINE);
    lgi_shadow_allocated(block, size);
    return memset(block, 0, size);
}

void lgi_free(void *block, size_t size)
{
    size_t lines = lines_for(size);
    if (lines <= MOST_POOLED_LINES) {
        lgi_shadow_freed(block, size);
        put(&free_blocks[lines], block);
        return;
    }
    int saved = errno;
    munmap(block, size);
    errno = saved;
}

void *lgi_alloc_node(void)
{
    void *node = take(&free_nodes, CACHE_LINE);
    if (node)
        lgi_shadow_allow(node, offsetof(struct free_block, next));
    return node;
}

void lgi_free_node(void *node)
{
    put(&free_nodes, node);
}

void lgi_memory_after_fork(void)
{
    latch_reset(&latch);
}
