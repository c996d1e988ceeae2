/* Random steps that are worth taking in the model's present state. */
#ifndef SEQUENCES_GENERATE_H
#define SEQUENCES_GENERATE_H

#include "model.h"

struct recipe {
    uint64_t seed;
    size_t length;
    const lg_algorithm_t *algorithm; /* the one that most locks get; NULL: by the seed */
    uint64_t left_out;               /* a bit for each row of `calls` */
};

struct generator {
    struct recipe recipe;
    uint64_t random;
    unsigned threads, locks, flags;
    size_t opening; /* how far it is with the settings and the first locks */
};

void generator_start(struct generator *generator, const struct recipe *recipe);
/* False if nothing is left to do. */
bool generate(struct generator *generator, const struct model *model, struct step *step);

#endif
