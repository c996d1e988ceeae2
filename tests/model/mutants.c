/*
 * Shows that the checker can fail: it weakens each ordering by one step, and leaves out each fence,
 * wake and remedy, one at a time. The mutants come from the sites that the seam has registered.
 */
#include "options.h"
#include "survivors.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_SITES 2048
#define MAX_PAIRS 2048
/* A mutant gets so many times --random schedules, and one without an explanation ten times that. */
#define SCHEDULES_PER_MUTANT 50

extern struct site *__start_model_sites[], *__stop_model_sites[];
#define sites __start_model_sites

static struct pair {
    const struct protocol *protocol;
    const struct scenario *scenario;
    bool reaches[MAX_SITES]; /* by the first copy of a site */
} pairs[MAX_PAIRS];
static unsigned pair_count;

static size_t site_count;
/* Inline functions and macros make several copies of one place in the source. */
static size_t first_copy[MAX_SITES];

enum family { ORDERINGS, SEQ_CST_ORDERINGS, FENCES, WAKES, REMEDY_STEPS, REMEDIES, FAMILIES };

static struct score {
    const char *name;
    unsigned made, caught;
} scores[FAMILIES] = {
    {"acquire or release weakened", 0, 0},
    {"seq_cst weakened", 0, 0},
    {"fence left out", 0, 0},
    {"wake left out", 0, 0},
    {"one step of a remedy left out", 0, 0},
    {"an algorithm's remedy left out", 0, 0},
};
static unsigned unexplained;

static bool is_same_place(const struct site *a, const struct site *b)
{
    return a->line == b->line && a->order == b->order && strcmp(a->text, b->text) == 0 &&
           strcmp(file_of(a), file_of(b)) == 0;
}

static void find_copies(void)
{
    site_count = (size_t)(__stop_model_sites - __start_model_sites);
    if (site_count > MAX_SITES) {
        fputs("checker: too many sites\n", stderr);
        exit(2);
    }
    for (size_t i = 0; i < site_count; i++)
        while (!is_same_place(sites[first_copy[i]], sites[i]))
            first_copy[i]++;
}

static bool run_pair(const struct pair *pair, struct effort effort, bool print,
                     struct outcome *outcome)
{
    return explore(&(struct job){pair->protocol, pair->scenario, effort, false, FOUND_ANY, print},
                   outcome);
}

/* False if the source fails as it is. */
static bool find_what_reaches_what(const struct options *options)
{
    for (size_t row = 0; row < PROTOCOL_COUNT; row++) {
        for (const struct scenario *scenario = scenarios; scenario->name; scenario++) {
            if (!options->algorithms[row] || !wants_scenario(options, scenario) ||
                !scenario_suits(scenario, lgi_protocols[row]) || pair_count == MAX_PAIRS)
                continue;
            struct pair *pair = &pairs[pair_count++];
            pair->protocol = lgi_protocols[row];
            pair->scenario = scenario;
            struct effort effort = {0, options->effort.random_schedules / 4};
            if (!run_pair(pair, effort, true, &(struct outcome){0}))
                return false;
            for (size_t i = 0; i < site_count; i++) {
                pair->reaches[first_copy[i]] |= sites[i]->reached;
                sites[i]->reached = false;
            }
        }
    }
    return true;
}

static bool is_reached(size_t site)
{
    for (unsigned i = 0; i < pair_count; i++)
        if (pairs[i].reaches[site])
            return true;
    return false;
}

/* Searches ever deeper. Returns the pair that fails, if any. */
static const struct pair *hunt(size_t site, unsigned long budget, bool print)
{
    struct outcome spent = {0};
    for (struct effort effort = {0, 20}; is_reached(site); effort.random_schedules *= 5) {
        for (const struct pair *pair = pairs; pair < pairs + pair_count; pair++) {
            if (pair->reaches[site] && !run_pair(pair, effort, print, &spent))
                return pair;
            if (spent.systematic + spent.random > budget)
                return NULL;
        }
        effort.depth += effort.random_schedules == 100 || effort.random_schedules == 2500;
    }
    return NULL;
}

static void record(const struct options *options, enum family family, const char *name,
                   const struct pair *catcher)
{
    scores[family].made++;
    scores[family].caught += catcher != NULL;
    if (catcher && options->verbose)
        printf("caught       %s: by %s, %s\n", name, catcher->protocol->info.name,
               catcher->scenario->name);
    if (catcher)
        return;
    survivors_note(name);
    unexplained += !survivors_explain(name);
    printf("%-12s %s\n", survivors_explain(name) ? "explained" : "UNEXPLAINED", name);
}

static void set_copies(size_t site, memory_order order, bool dropped)
{
    for (size_t i = site; i < site_count; i++) {
        if (first_copy[i] == site) {
            sites[i]->order = order;
            sites[i]->dropped = dropped;
        }
    }
}

/* The name has no line number, so that its explanation outlives an edit. */
static void try_mutant(const struct options *options, size_t site, enum family family,
                       memory_order weaker)
{
    static const char *const orders[] = {
        [memory_order_relaxed] = "relaxed", [memory_order_consume] = "consume",
        [memory_order_acquire] = "acquire", [memory_order_release] = "release",
        [memory_order_acq_rel] = "acq_rel", [memory_order_seq_cst] = "seq_cst",
    };
    memory_order order = sites[site]->order;
    char name[256];
    snprintf(name, sizeof name, "%s %s %s %s%s", file_of(sites[site]), sites[site]->function,
             sites[site]->text, weaker == order ? "dropped" : "made ",
             weaker == order ? "" : orders[weaker]);
    if (fnmatch(options->mutant, name, 0) != 0)
        return;
    unsigned long budget = options->effort.random_schedules * SCHEDULES_PER_MUTANT;
    set_copies(site, weaker, weaker == order);
    const struct pair *catcher = hunt(site, survivors_explain(name) ? budget : 10 * budget,
                                      strcmp(options->mutant, name) == 0);
    set_copies(site, order, false);
    record(options, family, name, catcher);
}

static enum family family_of_step(const struct site *site)
{
    if (strcmp(site->text, "GUARDED") == 0)
        return REMEDY_STEPS;
    return strncmp(site->text, "wake", strlen("wake")) == 0 ? WAKES : FENCES;
}

static void mutate(const struct options *options, size_t index)
{
    const struct site *site = sites[index];
    memory_order one_way = site->kind == SITE_LOAD    ? memory_order_acquire
                           : site->kind == SITE_STORE ? memory_order_release
                                                      : memory_order_acq_rel;
    if (site->kind == SITE_STEP || site->kind == SITE_FENCE) {
        try_mutant(options, index, family_of_step(site), site->order);
    } else if (site->order == memory_order_seq_cst) {
        try_mutant(options, index, SEQ_CST_ORDERINGS, one_way);
    } else if (site->order == memory_order_acq_rel) {
        try_mutant(options, index, ORDERINGS, memory_order_acquire);
        try_mutant(options, index, ORDERINGS, memory_order_release);
    } else if (site->order != memory_order_relaxed) {
        try_mutant(options, index, ORDERINGS, memory_order_relaxed);
    }
}

static void remove_remedy(const struct options *options, const struct protocol *protocol)
{
    char name[64];
    snprintf(name, sizeof name, "%s unguarded", protocol->info.name);
    if (fnmatch(options->mutant, name, 0) != 0)
        return;
    const struct pair *catcher = NULL;
    model_unguarded = true;
    for (const struct pair *pair = pairs; !catcher && pair < pairs + pair_count; pair++)
        if (pair->protocol == protocol && strchr(pair->scenario->script, 'x') &&
            !run_pair(pair, options->effort, false, &(struct outcome){0}))
            catcher = pair;
    model_unguarded = false;
    record(options, REMEDIES, name, catcher);
}

static unsigned print_scores(void)
{
    struct score all = {"all", 0, 0};
    printf("\n%-32s %6s %6s\n", "mutants", "made", "caught");
    for (const struct score *score = scores; score < scores + FAMILIES; score++) {
        printf("%-32s %6u %6u\n", score->name, score->made, score->caught);
        all.made += score->made;
        all.caught += score->caught;
    }
    printf("%-32s %6u %6u\n%u survivors are unexplained\n", all.name, all.made, all.caught,
           unexplained);
    return all.made;
}

bool run_mutants(const struct options *options)
{
    survivors_read(options->survivors);
    find_copies();
    if (!find_what_reaches_what(options))
        return false;
    bool is_whole = strcmp(options->mutant, "*") == 0 && strcmp(options->scenario, "*") == 0;
    for (size_t row = 0; row < PROTOCOL_COUNT; row++) {
        is_whole &= options->algorithms[row];
        if (options->algorithms[row])
            remove_remedy(options, lgi_protocols[row]);
    }
    for (size_t i = 0; i < site_count; i++) {
        if (first_copy[i] != i || strstr(sites[i]->file, "tests/model/"))
            continue;
        if (is_whole && !is_reached(i))
            printf("not reached  %s:%d %s\n", file_of(sites[i]), sites[i]->line, sites[i]->text);
        if (is_whole || is_reached(i))
            mutate(options, i);
    }
    if (is_whole)
        survivors_print_unused();
    return print_scores() > 0 && unexplained == 0;
}
